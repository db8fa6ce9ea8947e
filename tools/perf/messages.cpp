#include "tools/perf/messages.hpp"

#include <array>
#include <nlohmann/json.hpp>

namespace haul::tools::perf {
namespace {

using nlohmann::json;

// In the order of Message's alternatives.
constexpr std::array<std::string_view, std::variant_size_v<Message>> kTypes = {
    "idle", "run", "probe", "stop", "idled", "interval", "ran", "probed", "received"};

// Each list serves both for writing and for reading.
void describe(auto& /*field*/, IdleOrder& /*order*/) {}
void describe(auto& /*field*/, StopOrder& /*order*/) {}
void describe(auto& field, ProbeOrder& order) { field("carried", order.carried); }
void describe(auto& field, Idled& idled) { field("rtt", idled.rtt); }
void describe(auto& field, Load& load) { field("running", load.running)("waiting", load.waiting); }
void describe(auto& field, Losses& losses) { field("lost", losses.lost)("packets", losses.packets); }
void describe(auto& field, RouterFeedback& feedback) {
  field("router", feedback.router)("loss", feedback.loss);
}

void describe(auto& field, RunOrder& order) {
  field("cc", order.cc)("max_rate", order.max_rate)("duration", order.duration);
  field("bytes", order.bytes)("interval", order.interval);
}

void describe(auto& field, Measurement& sent) {
  field("cc", sent.cc)("duration", sent.duration)("bytes", sent.bytes)("window", sent.window);
  field("acked", sent.packets_acked)("lost", sent.packets_lost)("ecn_marks", sent.ecn_marks);
  field("rtt", sent.rtt)("min_rtt", sent.min_rtt)("feedback_loss", sent.feedback_loss);
}

void describe(auto& field, Statistics& sender) {
  field("controller", sender.controller)("rtt", sender.rtt)("min_rtt", sender.min_rtt);
  field("packet_size", sender.packet_size)("packet_size_settled", sender.packet_size_settled);
  field("feedback", sender.feedback)("bytes_acked", sender.bytes_acked);
  field("sent", sender.packets_sent)("acked", sender.packets_acked)("lost", sender.packets_lost);
  field("for_application", sender.waited_for_application)("for_peer", sender.waited_for_peer);
  field("for_controller", sender.waited_for_controller)("for_rate_cap", sender.waited_for_rate_cap);
}

void describe(auto& field, PathEstimate& path) {
  field("rate", path.rate)("rate_at_least", path.rate_at_least)("buffer", path.buffer);
  field("buffer_at_least", path.buffer_at_least)("buffer_at_most", path.buffer_at_most);
  field("calm_losses", path.calm_losses)("random_losses", path.random_losses);
  field("has_random_loss", path.has_random_loss)("burstiness", path.burstiness)("is_shared", path.is_shared);
}

void describe(auto& field, Interval& interval) {
  field("end", interval.end)("measurement", interval.measurement)("queue", interval.queue);
}

void describe(auto& field, Ran& ran) {
  field("measurement", ran.measurement)("sender", ran.sender)("load", ran.load);
  field("rtt", ran.rtt)("data_queue", ran.data_queue)("ack_queue", ran.ack_queue);
  field("rtt_at_loss", ran.rtt_at_loss)("silence", ran.silence)("largest_packet", ran.largest_packet);
}

void describe(auto& field, Probed& probed) {
  field("path", probed.path)("sender", probed.sender)("load", probed.load);
}

void describe(auto& field, Received& received) {
  field("packets", received.packets)("reordered", received.reordered)("load", received.load);
  field("socket", received.socket)("drops", received.socket_drops)("buffer", received.socket_buffer);
}

template <typename T>
concept Plain = std::is_arithmetic_v<T> || std::is_same_v<T, std::string>;

// Durations are nanoseconds, rates are bits per second, and no limit on a rate is null.
struct Writer {
  json object = json::object();

  Writer& operator()(const char* name, auto& value) {
    object[name] = written(value);
    return *this;
  }

  static json written(Duration& duration) { return duration.count(); }
  static json written(Rate& rate) { return rate.bps(); }
  template <typename T>
  static json written(std::optional<T>& value) {
    return value ? written(*value) : json();
  }
  static json written(std::vector<Duration>& durations) {
    json list = json::array();
    for (Duration& each : durations) list.push_back(written(each));
    return list;
  }
  template <typename T>
  static json written(T& value) {
    if constexpr (Plain<T>) {
      return value;
    } else {
      Writer writer;
      describe(writer, value);
      return std::move(writer.object);
    }
  }
};

// The bounds leave room to add up the values of all flows.
struct Reader {
  const json& object;

  Reader& operator()(const char* name, auto& value) {
    if (const auto found = object.find(name); found != object.end() && !found->is_null()) read(*found, value);
    return *this;
  }

  static void check(const json& number, double low, double high) {
    if (number.get<double>() < low || number.get<double>() > high) {
      throw std::invalid_argument("a number is out of range");
    }
  }
  static void read(const json& from, Duration& duration) {
    check(from, 0, double(2 * kLongestRun.count()));
    duration = Duration(from.get<Duration::rep>());
  }
  static void read(const json& from, Rate& rate) {
    check(from, 0, 1e13);
    rate = Rate::from_bps(from.get<double>());
  }
  template <typename T>
  static void read(const json& from, std::optional<T>& value) {
    read(from, value.emplace());
  }
  static void read(const json& from, std::vector<Duration>& durations) {
    if (from.size() > kLongestList) throw std::invalid_argument("a list is too long");
    for (const json& each : from) read(each, durations.emplace_back());
  }
  static void read(const json& from, std::string& text) {
    from.get_to(text);
    if (text.size() > kLongestText) throw std::invalid_argument("a text is too long");
  }
  template <typename T>
  static void read(const json& from, T& value) {
    if constexpr (std::is_arithmetic_v<T> && !std::is_same_v<T, bool>) {
      check(from, std::is_signed_v<T> ? -1e16 : 0, std::min(1e18, double(std::numeric_limits<T>::max())));
    }
    if constexpr (Plain<T>) {
      from.get_to(value);
    } else {
      Reader reader{from};
      describe(reader, value);
    }
  }
};

template <std::size_t index = 0>
Message read_message(const std::string& type, const json& object) {
  if constexpr (index == kTypes.size()) {
    throw std::invalid_argument("the message is of an unknown type");
  } else {
    if (type != kTypes[index]) return read_message<index + 1>(type, object);
    std::variant_alternative_t<index, Message> message;
    Reader::read(object, message);
    return message;
  }
}

}  // namespace

std::string encode(Message message) {
  json object = std::visit([](auto& each) { return Writer::written(each); }, message);
  object["type"] = kTypes[message.index()];
  return object.dump(-1, ' ', false, json::error_handler_t::replace);
}

Message decode(std::string_view line) {
  try {
    const json object = json::parse(line);
    return read_message(object.at("type").get<std::string>(), object);
  } catch (const json::exception&) {
    throw std::invalid_argument("the message is malformed");
  }
}

}  // namespace haul::tools::perf
