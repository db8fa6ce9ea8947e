// From evidence to words: what limited a run, why it lost packets, and which controller to use.
#include <gtest/gtest.h>

#include "tools/perf/ack_log.hpp"
#include "tools/perf/comparison.hpp"
#include "tools/perf/diagnosis.hpp"

namespace haul::tools::perf {
namespace {

RunEvidence run_that_waited(Duration Statistics::* wait) {
  RunEvidence run{.duration = 10s,
                  .sender = {.controller = "reno", .rtt = 50ms, .min_rtt = 50ms, .packets_sent = 100'000}};
  run.sender.*wait = 10s;
  return run;
}

TEST(Limit, IsThePathOnlyWhereTheRunFilledIt) {
  RunEvidence run = run_that_waited(&Statistics::waited_for_controller);
  run.utilisation = 0.97;
  EXPECT_EQ(what_limited(run).name, "path");
  run.utilisation = 0.3;
  EXPECT_EQ(what_limited(run).name, "window");
}

TEST(Limit, IsTheProcessorOfWhicheverEndIsBusy) {
  RunEvidence run = run_that_waited(&Statistics::waited_for_controller);
  run.receiver_load.running = 0.95;
  EXPECT_EQ(what_limited(run).sentence,
            "This run was limited by the receiver's processor: one core was 95% busy.");
}

TEST(Limit, IsASmallSocketBufferThatCausedMostOfTheLoss) {
  RunEvidence run = run_that_waited(&Statistics::waited_for_controller);
  run.receiver_socket_buffer = 208_KiB;
  run.receiver_socket_drops = run.sender.packets_lost = 500;
  EXPECT_EQ(what_limited(run).name, "socket_buffer");
  run.sender.packets_lost = 5000;
  EXPECT_EQ(what_limited(run).name, "path");
}

TEST(Limit, IsADiskOnlyWhereThereIsOne) {
  for (const auto wait : {&Statistics::waited_for_application, &Statistics::waited_for_peer}) {
    RunEvidence run = run_that_waited(wait);
    EXPECT_NE(what_limited(run).name, "disk");
    run.uses_disks = true;
    EXPECT_EQ(what_limited(run).name, "disk");
  }
}

TEST(Limit, IsUnknownForARunOfAFewRoundTrips) {
  RunEvidence run = run_that_waited(&Statistics::waited_for_controller);
  run.duration = 300ms;
  EXPECT_EQ(what_limited(run).name, "unknown");
}

std::string cause_of(std::uint64_t lost_of_100000, std::optional<Losses> calm, Duration queue = 0s) {
  Findings findings{.total = {.packets_acked = 100'000 - lost_of_100000, .packets_lost = lost_of_100000},
                    .rtt_at_loss = {queue}};
  if (calm)
    findings.path = {.rate = 100_Mbit,
                     .buffer = 20ms,
                     .calm_losses = *calm,
                     .random_losses = *calm,
                     .has_random_loss = calm->lost > 0};
  return diagnose(findings).loss_cause;
}

TEST(Diagnosis, TellsRandomLossFromCongestion) {
  EXPECT_EQ(cause_of(0, Losses{0, 5000}), "none");
  EXPECT_EQ(cause_of(2000, Losses{0, 5000}), "congestion");
  EXPECT_EQ(cause_of(10, Losses{0, 5000}, 19ms), "congestion");
  EXPECT_EQ(cause_of(1030, Losses{400, 40000}), "random");
  EXPECT_EQ(cause_of(3000, Losses{400, 40000}), "both");
}

TEST(Diagnosis, AdmitsWhereTheDataCannotTell) {
  EXPECT_EQ(cause_of(2000, std::nullopt), "unknown");
  EXPECT_EQ(cause_of(10, Losses{0, 5000}), "unknown");
}

TEST(Diagnosis, AllowsForChanceWhereLossesComeInBursts) {
  const Losses calm{80, 5000};
  Findings findings{.total = {.packets_acked = 5826, .packets_lost = 174},
                    .path = PathEstimate{.random_losses = calm, .has_random_loss = true}};
  EXPECT_EQ(diagnose(findings).loss_cause, "both");
  findings.path->burstiness = 9;
  EXPECT_EQ(diagnose(findings).loss_cause, "random");
}

// Undisturbed, this is a controller that overflowed the buffer and then left the link half empty.
Findings half_empty_run() {
  Findings findings{.total = {.duration = 10s, .packets_acked = 98'000, .packets_lost = 2000},
                    .evidence = run_that_waited(&Statistics::waited_for_controller),
                    .largest_packet = 1500,
                    .path = PathEstimate{.rate = 100_Mbit, .buffer = 20ms, .random_losses = {0, 5000}}};
  findings.evidence.utilisation = 0.5;
  findings.evidence.sender.packet_size = 1500;
  findings.evidence.sender.packet_size_settled = true;
  return findings;
}

TEST(Diagnosis, BlamesAnOutageOrAShrinkingMtuOnNeitherCongestionNorTheController) {
  const auto verdicts = [](const Findings& findings) {
    const Diagnosis diagnosis = diagnose(findings);
    return diagnosis.loss_cause + ' ' + diagnosis.limit.name;
  };
  EXPECT_EQ(verdicts(half_empty_run()), "congestion window");

  Findings dark = half_empty_run();
  dark.silence = 2s;
  EXPECT_EQ(verdicts(dark), "unknown unknown");
  EXPECT_TRUE(diagnose(dark).sentences.at(2).starts_with("Nothing came back for 2 s"));

  Findings shrunk = half_empty_run();
  shrunk.evidence.sender.packet_size = 1300;
  EXPECT_EQ(verdicts(shrunk), "unknown unknown");
  EXPECT_TRUE(diagnose(shrunk).sentences.at(2).starts_with("The path's MTU fell from 1500 to 1300"));
}

TEST(Diagnosis, SaysSoWhereTheRunGotMoreThroughThanTheProbe) {
  Findings findings = half_empty_run();
  findings.evidence.sender.packets_acked = 125'000;
  EXPECT_EQ(
      diagnose(findings).sentences.at(0),
      "The bottleneck's rate varies: it was 100 Mbit/s after the run, which had got 150 Mbit/s through it.");
}

TEST(Diagnosis, DoesNotBlameAPathThatCarriedFarMoreForTheProbe) {
  Findings findings = half_empty_run();
  findings.evidence.utilisation.reset();
  findings.evidence.sender.packets_acked = 10'000;
  findings.path = PathEstimate{.rate_at_least = 13_Mbit};
  EXPECT_EQ(diagnose(findings).limit.name, "path");
  findings.path->rate_at_least = 1_Gbit;
  EXPECT_EQ(diagnose(findings).limit.name, "window");
}

TEST(Silences, CountFromTheLastAckToTheNextWhereTheSenderTimedOut) {
  Silences silences;
  silences.on_heard(Time(1s));
  silences.on_heard(Time(3s));
  silences.on_timeout();
  EXPECT_EQ(silences.total(Time(4s)), 1s);
  silences.on_heard(Time(5s));
  EXPECT_EQ(silences.total(Time(9s)), 2s);
}

TEST(QueueSplitter, TellsTheDirectionsApartWhateverTheClocksShow) {
  QueueSplitter splitter;
  const auto outward = [&splitter](Duration there, Duration back) {
    return splitter.outward({.sent_at = Time(5h), .received_at = 17s + there}, there + back);
  };
  EXPECT_EQ(outward(0ms, 0ms), 0ms);
  EXPECT_EQ(outward(30ms, 0ms), 30ms);
  EXPECT_EQ(outward(0ms, 40ms), 0ms);
  EXPECT_EQ(outward(10ms, 25ms), 10ms);
}

Findings turn(double mbps, Duration queue) {
  return {.total = {.duration = 8s, .bytes = std::uint64_t(mbps * 1e6)}, .data_queue = {queue}};
}

std::size_t winner(const Findings& first, const Findings& second) {
  Comparison comparison({"first", "second"});
  comparison.add(0, first);
  comparison.add(1, second);
  return comparison.recommended();
}

TEST(Comparison, PrefersSpeedAndThenAShortQueue) {
  EXPECT_EQ(winner(turn(60, 1ms), turn(95, 200ms)), 1);
  EXPECT_EQ(winner(turn(95, 200ms), turn(94, 5ms)), 1);
  EXPECT_EQ(winner(turn(94, 5ms), turn(95, 5ms)), 0);
}

TEST(Comparison, GivesEachControllerTheSameMeanPlaceInTime) {
  std::array<std::size_t, 5> places{};
  for (std::size_t number = 0; number < 20; ++number) places.at(controller_at(number, 5)) += number;
  for (const std::size_t sum : places) EXPECT_EQ(sum, 38);
}

}  // namespace
}  // namespace haul::tools::perf
