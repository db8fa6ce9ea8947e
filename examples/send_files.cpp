// Sends files and trees to "haul recv", with callbacks throughout.
//   HAUL_KEY=... send_files HOST PORT PATH...
#include <asio/io_context.hpp>
#include <haul/haul.hpp>
#include <iostream>

void check(std::error_code error) {
  if (error) throw std::system_error(error);
}

haul::SendOptions reporting() {
  haul::SendOptions options;
  options.on_progress = [](const haul::TransferProgress& progress) {
    std::cout << progress.bytes_done << " of " << progress.bytes_listed << " bytes\n";
  };
  options.on_problem = [](const haul::TransferProblem& problem) {
    std::cerr << problem.path << ": " << problem.cause << '\n';
  };
  return options;
}

int main(int argc, char** argv) try {
  const char* key = std::getenv("HAUL_KEY");
  if (argc < 4 || key == nullptr) {
    throw std::invalid_argument("usage: HAUL_KEY=... send_files HOST PORT PATH...");
  }
  const std::vector<std::string> paths(argv + 3, argv + argc);
  haul::Options options;
  options.shared_key = haul::SharedKey::parse(key);
  options.application = haul::kTransferApplication;

  const auto on_sent = [](std::error_code error, const haul::TransferProgress& total) {
    check(error);
    std::cout << total.files_stored << " files stored\n";
  };
  // The stream keeps its connection open, and when it goes, the connection closes in good order.
  const auto on_connected = [&](std::error_code error, haul::Connection connection) {
    check(error);
    haul::async_send_files(connection.open_stream(), paths, reporting(), on_sent);
  };

  asio::io_context context;
  haul::async_connect(context.get_executor(), argv[1], std::stoi(argv[2]), options, on_connected);
  context.run();
} catch (const std::exception& failure) {
  std::cerr << failure.what() << '\n';
  return 1;
}
