// Each end's limits, against a peer that holds the key and breaks the rules.
#include <gtest/gtest.h>

#include <asio/io_context.hpp>
#include <asio/write.hpp>

#include "tests/base/rejection.hpp"
#include "tools/common/connecting.hpp"
#include "tools/common/listening.hpp"
#include "tools/perf/client.hpp"
#include "tools/perf/station.hpp"
#include "tools/perf/workers.hpp"

namespace haul::tools::perf {
namespace {

std::string repeated(const std::string& lines, std::size_t times) {
  std::string all;
  while (times-- > 0) all += lines;
  return all;
}

class PerfListener : public testing::Test {
 protected:
  void say(std::string lines, Rate max_rate = Rate::unlimited()) {
    const Options options{.shared_key = SharedKey::generate()};
    listener = listen(context.get_executor(), {"127.0.0.1", 0}, options);
    listener.async_accept([max_rate](std::error_code error, Connection accepted) {
      if (!error) Station::serve(std::move(accepted), max_rate);
    });
    client = connect(context, {"127.0.0.1", listener.local_endpoint().port()}, options, "");
    control = client.open_stream();
    said = std::move(lines);
    asio::async_write(control, asio::buffer(said), [](std::error_code, std::size_t) {});
  }

  std::string refusal_of(std::string lines) {
    say(std::move(lines));
    while (client.is_open() && context.run_one_for(90s) > 0) {
    }
    return client.close_reason();
  }

  asio::io_context context;
  Listener listener;
  Connection client;
  Stream control;
  std::string said;
};

TEST_F(PerfListener, RefusesAnEndlessLine) {
  EXPECT_EQ(refusal_of(std::string(2 * kLongestMessage, 'x')), "the message is too long");
}

TEST_F(PerfListener, RefusesDeepNesting) {
  EXPECT_EQ(refusal_of(std::string(30000, '[') + std::string(30000, ']') + '\n'), "the message is malformed");
}

TEST_F(PerfListener, RefusesAnAnswerInPlaceOfAnOrder) {
  EXPECT_EQ(refusal_of(encode(Ran{}) + '\n'), "the message is not an order");
}

TEST_F(PerfListener, TakesOneOrderAtATime) {
  const std::string order = encode(RunOrder{.cc = "reno"}) + '\n';
  EXPECT_EQ(refusal_of(order + order), "an order came before the last was done");
}

TEST_F(PerfListener, RefusesToReportWithoutPause) {
  EXPECT_EQ(refusal_of(encode(RunOrder{.cc = "reno", .interval = 0s}) + '\n'),
            "the interval or the rate is too small");
}

TEST_F(PerfListener, DropsAClientThatReadsNoAnswers) {
  const std::string run = encode(RunOrder{.cc = "fixed:rate=1." + std::string(900, '0') + "Mbit"});
  EXPECT_EQ(refusal_of(repeated(run + '\n' + encode(StopOrder{}) + '\n', 5000)),
            "the answers are not being read");
}

TEST_F(PerfListener, NamesAControllerThatItLacks) {
  EXPECT_TRUE(refusal_of(encode(RunOrder{.cc = "warp"}) + '\n').starts_with("unknown controller \"warp\""));
}

TEST_F(PerfListener, KeepsToItsCapInAProbeThatComesFirst) {
  const Time start = Time::clock::now();
  say(encode(ProbeOrder{100_Gbit}) + '\n', 1_Mbit);
  while (client.statistics().bytes_received < 30_KB && context.run_one_for(90s) > 0) {
  }
  EXPECT_GE(client.statistics().bytes_received, 30_KB);
  EXPECT_GT(Time::clock::now() - start, (1_Mbit).time_for(25_KB));
}

// What a client makes of a far end that answers a reverse run with these lines.
std::string complaint_about(const std::string& lines) {
  Options options{.shared_key = SharedKey::generate()};
  Workers far(1);
  Connection connection;
  Stream control;
  Listener listener = listen(far.executors(), {"127.0.0.1", 0}, options);
  listener.async_accept([&](std::error_code, Connection accepted) {
    connection = std::move(accepted);
    connection.async_accept_stream([&](std::error_code, Stream stream) {
      control = std::move(stream);
      asio::async_write(control, asio::buffer(lines), [](std::error_code, std::size_t) {});
    });
  });
  std::string complaint;
  try {
    Client client({"127.0.0.1", listener.local_endpoint().port()}, [&](std::size_t) { return options; }, 1);
    std::array flows{Flow{.reverse = true, .order = {.cc = "reno"}}};
    client.run(flows, [](std::span<const Interval>) {});
  } catch (const Failure& failure) {
    complaint = failure.what();
  }
  far.stop();
  return complaint;
}

TEST(PerfClient, RefusesAFloodOfReports) {
  const std::string idled = encode(Idled{}) + '\n' + encode(Received{}) + '\n';
  EXPECT_TRUE(complaint_about(idled + repeated(encode(Interval{}) + '\n', 1000))
                  .ends_with("reports more often than it was asked to"));
}

TEST(PerfClient, RefusesAnEndlessLine) {
  EXPECT_EQ(complaint_about(std::string(2 * kLongestMessage, 'x')),
            "the measurement cannot go on: the message is too long");
}

TEST(PerfClient, TakesNoOrders) {
  // An end that obeyed would stop at the unknown controller.
  EXPECT_EQ(complaint_about(encode(RunOrder{.cc = "warp"}) + "\n?\n"),
            "the measurement cannot go on: the message is malformed");
}

TEST(PerfMessages, KeepTheirForm) {
  const std::string line =
      R"({"bytes":5,"cc":"kfast","duration":2000000000,"interval":1000000000,"max_rate":null,"type":"run"})";
  EXPECT_EQ(encode(RunOrder{.cc = "kfast", .duration = 2s, .bytes = 5}), line);
  EXPECT_EQ(encode(decode(line)), line);
}

TEST(PerfMessages, MayGainFields) {
  EXPECT_EQ(std::get<ProbeOrder>(decode(R"({"type":"probe","carried":1e6,"new":[1]})")).carried, 1_Mbit);
}

TEST(PerfMessages, HaveALimitOnEveryValue) {
  const auto fault = [](const std::string& line) { return rejection([&] { decode(line); }); };
  for (const char* line : {R"({"type":"run","duration":-1})", R"({"type":"run","duration":1e18})",
                           R"({"type":"probe","carried":1e300})", R"({"type":"received","packets":-1})",
                           R"({"type":"ran","sender":{"packet_size":5e9}})"}) {
    EXPECT_EQ(fault(line), "a number is out of range") << line;
  }
  EXPECT_EQ(fault(encode(RunOrder{.cc = std::string(kLongestText + 1, 'x')})), "a text is too long");
  EXPECT_EQ(fault(encode(Idled{std::vector<Duration>(kLongestList + 1)})), "a list is too long");
  EXPECT_EQ(fault(R"({"type":"run","cc":7})"), "the message is malformed");
  EXPECT_EQ(fault(R"({"type":"dance"})"), "the message is of an unknown type");
}

}  // namespace
}  // namespace haul::tools::perf
