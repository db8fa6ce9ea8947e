// The C interface, over loopback.
#include <gtest/gtest.h>

#include <array>
#include <filesystem>
#include <fstream>
#include <future>

#include "haul/haul.h"

namespace {

// Only a hang should reach this, even under a sanitizer on a busy machine.
constexpr int kPatienceMs = 90'000;
using KeyText = std::array<char, HAUL_KEY_SIZE>;

#define ASSERT_OK(call) ASSERT_EQ(call, HAUL_OK) << haul_last_error()

bool last_error_has(const char* words) {
  return std::string(haul_last_error()).find(words) != std::string::npos;
}

std::string read_to_end(haul_stream* stream) {
  std::string all;
  std::vector<char> buffer(1 << 18);
  for (std::size_t count = 1; count > 0; all.append(buffer.data(), count)) {
    EXPECT_EQ(haul_read(stream, buffer.data(), buffer.size(), kPatienceMs, &count), HAUL_OK);
  }
  return all;
}

class CApi : public testing::Test {
 protected:
  void SetUp() override {
    KeyText key;
    ASSERT_OK(haul_make_shared_key(key.data()));
    ASSERT_OK(haul_options_set(options, "shared_key", key.data()));
    ASSERT_OK(haul_listen("127.0.0.1", 0, options, &listener));
  }

  // Owners go before what they gave out.
  void TearDown() override {
    haul_options_free(options);
    haul_listener_free(listener);
    for (haul_connection* connection : {client, server}) haul_connection_free(connection);
    for (haul_stream* stream : {near, far}) haul_stream_free(stream);
  }

  haul_status dial(int timeout_ms = kPatienceMs) {
    return haul_connect("127.0.0.1", haul_listener_port(listener), options, timeout_ms, &client);
  }

  void connect() {
    ASSERT_OK(dial());
    ASSERT_OK(haul_accept(listener, kPatienceMs, &server));
  }

  void open_stream() {
    connect();
    ASSERT_OK(haul_open_stream(client, &near));
    ASSERT_OK(haul_write(near, "!", 1, kPatienceMs, nullptr));
    ASSERT_OK(haul_accept_stream(server, kPatienceMs, &far));
    ASSERT_OK(haul_read(far, &byte, 1, kPatienceMs, &count));
  }

  haul_options* options = haul_options_new();
  haul_listener* listener = nullptr;
  haul_connection* client = nullptr;
  haul_connection* server = nullptr;
  haul_stream* near = nullptr;
  haul_stream* far = nullptr;
  char byte = 0;
  std::size_t count = 0;
};

TEST_F(CApi, OneThreadWritesWhileAnotherReads) {
  open_stream();
  std::string text;
  while (text.size() < 3'000'000) text += std::to_string(text.size());
  const auto write_all = [&](haul_stream* stream) {
    ASSERT_OK(haul_write(stream, text.data(), text.size(), HAUL_FOREVER, nullptr));
    haul_finish(stream);
  };
  auto there = std::async(std::launch::async, write_all, near);
  auto back = std::async(std::launch::async, write_all, far);
  EXPECT_TRUE(read_to_end(far) == text);
  EXPECT_TRUE(read_to_end(near) == text);
  there.get();
  back.get();
  ASSERT_OK(haul_close(client, kPatienceMs));
  ASSERT_OK(haul_close(server, kPatienceMs));

  double acked = 0;
  ASSERT_OK(haul_statistic(client, "bytes_acked", &acked));
  EXPECT_EQ(acked, text.size() + 1);
  EXPECT_EQ(haul_statistic(client, "colour", &acked), HAUL_INVALID_ARGUMENT);
}

TEST_F(CApi, TellsWhereThePeerIs) {
  connect();
  std::array<char, HAUL_ADDRESS_SIZE> address;
  std::uint16_t port = 0;
  ASSERT_OK(haul_peer_address(client, address.data(), &port));
  EXPECT_STREQ(address.data(), "127.0.0.1");
  EXPECT_EQ(port, haul_listener_port(listener));
}

TEST_F(CApi, ATimeoutLosesNothing) {
  EXPECT_EQ(haul_accept(listener, 0, &server), HAUL_TIMEOUT);
  open_stream();
  haul_stream* none = near;
  EXPECT_EQ(haul_accept_stream(client, 10, &none), HAUL_TIMEOUT);
  EXPECT_EQ(none, nullptr);
  EXPECT_EQ(haul_read(far, &byte, 1, 10, &count), HAUL_TIMEOUT);

  // More than flow control lets through while nobody reads.
  const std::string text(40'000'000, 'x');
  EXPECT_EQ(haul_write(near, text.data(), text.size(), 50, &count), HAUL_TIMEOUT);
  EXPECT_GT(count, 0);
  haul_finish(near);
  EXPECT_EQ(read_to_end(far).size(), count);
}

TEST_F(CApi, AbortEndsBlockedCallsAtBothEndsAndGivesItsReason) {
  open_stream();
  auto blocked = std::async(std::launch::async, [&] {
    char room = 0;
    std::size_t got = 0;
    return haul_read(near, &room, 1, HAUL_FOREVER, &got);
  });
  haul_abort(client, "out of tea");
  EXPECT_EQ(blocked.get(), HAUL_CLOSED);
  EXPECT_EQ(haul_read(far, &byte, 1, kPatienceMs, &count), HAUL_ABORTED_BY_PEER);
  EXPECT_TRUE(last_error_has("out of tea"));
}

TEST_F(CApi, StoppingEndsABlockedAcceptAndSparesConnections) {
  open_stream();
  haul_connection* none = nullptr;
  auto blocked = std::async(std::launch::async, haul_accept, listener, HAUL_FOREVER, &none);
  haul_stop_listening(listener);
  EXPECT_EQ(blocked.get(), HAUL_CLOSED);
  haul_listener_free(std::exchange(listener, nullptr));
  haul_reset(near);
  EXPECT_EQ(haul_read(far, &byte, 1, kPatienceMs, &count), HAUL_STREAM_RESET);
}

TEST_F(CApi, ACallbackAdmitsClientsByTheirPublicKeys) {
  KeyText secret;
  KeyText server_key;
  KeyText admitted;
  ASSERT_OK(haul_make_key_pair(secret.data(), server_key.data()));
  ASSERT_OK(haul_options_set(options, "private_key", secret.data()));
  ASSERT_OK(haul_make_key_pair(secret.data(), admitted.data()));
  const auto admit = [](const char* key, void* wanted) -> int {
    return std::string(key) == static_cast<char*>(wanted);
  };
  ASSERT_OK(haul_options_set_admit(options, admit, admitted.data()));
  haul_listener_free(listener);
  ASSERT_OK(haul_listen("127.0.0.1", 0, options, &listener));

  ASSERT_OK(haul_options_set(options, "server_key", server_key.data()));
  EXPECT_EQ(dial(), HAUL_WRONG_KEY);
  ASSERT_OK(haul_options_set(options, "private_key", secret.data()));
  connect();
  KeyText seen;
  ASSERT_OK(haul_peer_key(server, seen.data()));
  EXPECT_STREQ(seen.data(), admitted.data());
}

TEST_F(CApi, MovesFilesAndNamesTheOneThatFailed) {
  std::string folder = testing::TempDir() + "haul-test-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  const std::string good = folder + "/good";
  const std::string missing = folder + "/missing";
  const std::string inbox = folder + "/inbox";
  std::ofstream(good) << std::string(100'000, 'g');
  std::filesystem::create_directory(inbox);
  connect();

  for (const std::string& path : {good, missing}) {
    std::uint64_t done = 0;
    auto received = std::async(std::launch::async, haul_receive_files, server, inbox.c_str(), kPatienceMs,
                               nullptr, nullptr);
    const char* name = path.c_str();
    const auto note = [](std::uint64_t bytes, std::uint64_t, void* out) {
      *static_cast<std::uint64_t*>(out) = bytes;
    };
    const haul_status sent = haul_send_files(client, &name, 1, kPatienceMs, note, &done);
    EXPECT_EQ(sent, path == good ? HAUL_OK : HAUL_TRANSFER_FAILED);
    EXPECT_EQ(received.get(), sent);
    EXPECT_EQ(done, path == good ? 100'000 : 0);
  }
  EXPECT_TRUE(last_error_has("missing")) << haul_last_error();
  EXPECT_EQ(std::filesystem::file_size(inbox + "/good"), 100'000);
  std::filesystem::remove_all(folder);
}

TEST_F(CApi, MistakesAreNamed) {
  for (const char* name :
       {"shared_key", "private_key", "server_key", "controller", "max_rate", "cipher", "idle_timeout",
        "max_packet_size", "memory_limit", "max_streams", "max_connections", "colour"}) {
    EXPECT_EQ(haul_options_set(options, name, "purple"), HAUL_INVALID_ARGUMENT);
    EXPECT_TRUE(last_error_has(name)) << haul_last_error();
  }
  EXPECT_EQ(haul_read(nullptr, &byte, 1, 0, &count), HAUL_INVALID_ARGUMENT);
  EXPECT_TRUE(last_error_has("stream is NULL"));

  haul_listener* second = nullptr;
  EXPECT_EQ(haul_listen("here", 0, options, &second), HAUL_INVALID_ARGUMENT);
  EXPECT_EQ(haul_listen("127.0.0.1", haul_listener_port(listener), options, &second), HAUL_SYSTEM_ERROR);
  EXPECT_TRUE(last_error_has("in use")) << haul_last_error();
  ASSERT_OK(haul_options_set(options, "max_packet_size", "100"));
  EXPECT_EQ(dial(), HAUL_INVALID_ARGUMENT);
  EXPECT_TRUE(last_error_has("max_packet_size"));
}

}  // namespace
