// Copies one file over kernel TCP or UDT, for the benchmarks. The sender exits once the receiver has it all.
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <udt/udt.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <string>
#include <vector>

namespace {

struct Copy {
  sockaddr_in receiver{};
  int window = 0;  // for UDT
  bool sends = false;
  std::string file;

  const sockaddr* address() const { return reinterpret_cast<const sockaddr*>(&receiver); }
};

template <typename Result>
Result checked(Result result, const char* what, const char* (*cause)()) {
  if (result >= 0) return result;
  std::fprintf(stderr, "peer_copy: cannot %s: %s\n", what, cause());
  std::_Exit(1);
}

template <typename Result>
Result system_call(Result result, const char* what) {
  return checked(result, what, []() -> const char* { return std::strerror(errno); });
}

template <typename Result>
Result udt_call(Result result, const char* what) {
  return checked(result, what, [] { return UDT::getlasterror().getErrorMessage(); });
}

void copy_over_tcp(const Copy& copy, const std::string& controller) {
  const int socket = system_call(::socket(AF_INET, SOCK_STREAM, 0), "open a socket");
  system_call(::setsockopt(socket, IPPROTO_TCP, TCP_CONGESTION, controller.data(), controller.size()),
              "choose the controller");
  std::vector<char> buffer(1 << 20);
  if (copy.sends) {
    const int file = system_call(::open(copy.file.c_str(), O_RDONLY), "open the file");
    system_call(::connect(socket, copy.address(), sizeof(copy.receiver)), "connect");
    while (system_call(::sendfile(socket, file, nullptr, 1 << 30), "send") > 0) continue;
    ::shutdown(socket, SHUT_WR);
    system_call(::read(socket, buffer.data(), 1), "hear the receiver close");
    return;
  }
  system_call(::bind(socket, copy.address(), sizeof(copy.receiver)), "bind");
  system_call(::listen(socket, 1), "listen");
  const int peer = system_call(::accept(socket, nullptr, nullptr), "accept");
  const int file = system_call(::creat(copy.file.c_str(), 0600), "create the file");
  while (const ssize_t size = system_call(::read(peer, buffer.data(), buffer.size()), "receive")) {
    system_call(::write(file, buffer.data(), size), "write");
  }
}

void copy_over_udt(const Copy& copy) {
  UDT::startup();
  const UDTSOCKET socket = UDT::socket(AF_INET, SOCK_STREAM, 0);
  const auto set = [socket](UDT::SOCKOPT option, int value) {
    udt_call(UDT::setsockopt(socket, 0, option, &value, sizeof(value)), "set an option");
  };
  set(UDT_FC, copy.window / 1456);
  for (const UDT::SOCKOPT buffer : {UDT_SNDBUF, UDT_RCVBUF, UDP_SNDBUF, UDP_RCVBUF}) set(buffer, copy.window);

  std::fstream file(copy.file,
                    std::ios::binary | (copy.sends ? std::ios::in | std::ios::ate : std::ios::out));
  std::int64_t size = system_call<std::int64_t>(file.tellg(), "open the file");
  std::int64_t offset = 0;
  char receipt = 0;
  if (copy.sends) {
    udt_call(UDT::connect(socket, copy.address(), sizeof(copy.receiver)), "connect");
    udt_call(UDT::send(socket, reinterpret_cast<char*>(&size), sizeof(size), 0), "send");
    udt_call(UDT::sendfile(socket, file, offset, size), "send");
    udt_call(UDT::recv(socket, &receipt, 1, 0), "get the receipt");
    return;
  }
  udt_call(UDT::bind(socket, copy.address(), sizeof(copy.receiver)), "bind");
  udt_call(UDT::listen(socket, 1), "listen");
  const UDTSOCKET peer = udt_call(UDT::accept(socket, nullptr, nullptr), "accept");
  udt_call(UDT::recv(peer, reinterpret_cast<char*>(&size), sizeof(size), 0), "receive");
  udt_call(UDT::recvfile(peer, file, offset, size), "receive");
  file.close();
  udt_call(UDT::send(peer, &receipt, 1, 0), "send the receipt");
  UDT::close(peer);
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  Copy copy;
  if (words.size() != 6 || ::inet_pton(AF_INET, words[1].c_str(), &copy.receiver.sin_addr) != 1) {
    std::fputs("usage: peer_copy udt|TCP_CONTROLLER IPV4 PORT WINDOW_BYTES send|recv FILE\n", stderr);
    return 2;
  }
  copy.receiver.sin_family = AF_INET;
  copy.receiver.sin_port = htons(std::stoi(words[2]));
  copy.window = std::stoi(words[3]);
  copy.sends = words[4] == "send";
  copy.file = words[5];
  words[0] == "udt" ? copy_over_udt(copy) : copy_over_tcp(copy, words[0]);
  std::_Exit(0);  // UDT's orderly end takes a second, which is no part of the transfer
}
