#include "crypto/back_ends.hpp"

#ifdef HAUL_HAVE_IPSEC_MB

#include <intel-ipsec-mb.h>

#include "crypto/sodium.hpp"

namespace haul::crypto {
namespace {

// The library's choice of code for this processor. These calls keep no state in the manager, so
// threads share them and the manager need not stay.
struct Functions {
  aes_gcm_pre_t expand = nullptr;
  aes_gcm_enc_dec_t encrypt = nullptr;
  aes_gcm_enc_dec_t decrypt = nullptr;
};

Functions choose_functions() {
  const std::unique_ptr<IMB_MGR, decltype(&free_mb_mgr)> manager(alloc_mb_mgr(0), free_mb_mgr);
  if (!manager || (manager->features & IMB_CPUFLAGS_SSE) != IMB_CPUFLAGS_SSE) return {};
  init_mb_mgr_auto(manager.get(), nullptr);
  if (imb_get_errno(manager.get()) != 0) return {};
  return {manager->gcm256_pre, manager->gcm256_enc, manager->gcm256_dec};
}

const Functions& functions() {
  static const Functions chosen = choose_functions();
  return chosen;
}

class IpsecMbAes final : public PacketCipher {
 public:
  explicit IpsecMbAes(const Key& key) { call_.expand(key.data(), &key_); }
  ~IpsecMbAes() override {
    sodium_memzero(&key_, sizeof(key_));
    sodium_memzero(&context_, sizeof(context_));
  }

  void seal(std::uint64_t nonce, Bytes header, Bytes plain, std::uint8_t* out) override {
    call_.encrypt(&key_, &context_, out, plain.data(), plain.size(),
                  make_nonce<Cipher::kAes256Gcm>(nonce).data(), header.data(), header.size(),
                  out + plain.size(), kTagSize);
  }

  bool open(std::uint64_t nonce, Bytes header, MutableBytes sealed) override {
    const std::size_t size = sealed.size() - kTagSize;
    std::array<std::uint8_t, kTagSize> tag{};
    call_.decrypt(&key_, &context_, sealed.data(), sealed.data(), size,
                  make_nonce<Cipher::kAes256Gcm>(nonce).data(), header.data(), header.size(), tag.data(),
                  kTagSize);
    return crypto_verify_16(tag.data(), sealed.data() + size) == 0;
  }

 private:
  alignas(64) gcm_key_data key_{};
  gcm_context_data context_{};
  Functions call_ = functions();
};

}  // namespace

bool has_ipsec_mb_aes() { return functions().expand != nullptr; }
std::unique_ptr<PacketCipher> make_ipsec_mb_aes(const Key& key) { return std::make_unique<IpsecMbAes>(key); }

}  // namespace haul::crypto

#else

namespace haul::crypto {

bool has_ipsec_mb_aes() { return false; }
std::unique_ptr<PacketCipher> make_ipsec_mb_aes(const Key& /*key*/) { return nullptr; }

}  // namespace haul::crypto

#endif
