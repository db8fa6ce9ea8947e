#include "sim/scenario_file.hpp"

#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "base/text.hpp"
#include "router/settings.hpp"

namespace haul::sim {
namespace {

struct LineMistake {
  std::uint32_t line = 0;  // 0: the file as a whole
  std::string cause;
};

[[noreturn]] void reject(const toml::node& node, const std::string& cause) {
  throw LineMistake{node.source().begin.line, cause};
}

// Numbers become text too, so that 0.01 and "1%" go through the same parser.
std::string text_of(const toml::node& node) {
  if (const auto* string = node.as_string()) return std::string(trimmed(string->get()));
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* boolean = node.as_boolean()) return boolean->get() ? "true" : "false";
  if (const auto* number = node.as_floating_point()) {
    std::array<char, 32> digits{};
    return {digits.data(), std::to_chars(digits.begin(), digits.end(), number->get()).ptr};
  }
  throw std::invalid_argument("expected a single value, such as a number or text in quotes");
}

// Ask for every key that the table may have, then call finish().
class Table {
 public:
  Table(const toml::table& table, std::string title) : table_(table), title_(std::move(title)) {}

  using Take = std::function<void(const std::string&)>;

  // Each says whether the key was there.
  bool read(const std::string& key, const Take& take) {
    const toml::node* node = find(key);
    if (node != nullptr) pass(key, *node, take);
    return node != nullptr;
  }
  template <typename Target, typename Parse>
  bool read(const std::string& key, Target& target, Parse parse) {
    return read(key, [&](const std::string& text) { target = parse(text); });
  }
  // A single value counts as a list of one.
  bool read_list(const std::string& key, const Take& take) {
    const toml::node* node = find(key);
    if (node == nullptr) return false;
    if (!node->is_array()) {
      pass(key, *node, take);
    } else {
      for (const toml::node& item : *node->as_array()) pass(key, item, take);
    }
    return true;
  }

  std::vector<Table> tables(const std::string& key) {
    std::vector<Table> tables;
    const toml::node* node = find(key);
    if (node == nullptr) return tables;
    const std::string title = "[[" + key + "]]";
    if (!node->is_array_of_tables())
      reject(*node, "start each " + key + " with " + title + ", in double brackets");
    for (const toml::node& item : *node->as_array()) tables.emplace_back(*item.as_table(), title);
    return tables;
  }

  void finish() const {
    for (const auto& [key, node] : table_) {
      if (std::ranges::count(known_keys_, key.str()) > 0) continue;
      reject(node,
             "unknown key \"" + std::string(key.str()) + "\"; " + title_ + " takes " + joined(known_keys_));
    }
  }

  // At the key's line, or else at the table's.
  [[noreturn]] void reject_key(const std::string& key, const std::string& cause) const {
    const toml::node* node = table_.get(key);
    reject(node != nullptr ? *node : table_, cause);
  }

  // Runs a check on what was read from this table.
  void locate(const std::function<void()>& check) const {
    try {
      check();
    } catch (const Mistake& mistake) {
      reject_key(mistake.field(), mistake.what());
    } catch (const std::invalid_argument& mistake) {
      reject(table_, mistake.what());
    }
  }

 private:
  const toml::node* find(const std::string& key) {
    known_keys_.push_back(key);
    return table_.get(key);
  }

  static void pass(const std::string& key, const toml::node& node, const Take& take) {
    try {
      take(text_of(node));
    } catch (const std::invalid_argument& mistake) {
      reject(node, key + ": " + mistake.what());
    }
  }

  const toml::table& table_;
  std::string title_;
  std::vector<std::string> known_keys_;
};

std::uint64_t parse_whole_number(const std::string& text) {
  std::uint64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  if (error != std::errc() || stop != end)
    throw std::invalid_argument('"' + text + "\" is not a whole number");
  return number;
}

void check_format(const std::string& text) {
  if (parse_whole_number(text) == kScenarioFormat) return;
  throw std::invalid_argument("this haul reads format " + std::to_string(kScenarioFormat) + ", not " + text);
}

std::string parse_name(const std::string& text) {
  if (text.empty()) throw std::invalid_argument("it is empty");
  return text;
}

void read_link(Table& table, Scenario& scenario) {
  std::string name = "link" + std::to_string(scenario.links.size() + 1);
  table.read("name", name, parse_name);
  router::LinkConfig link{.mtu = scenario.packet};
  for (const router::Setting& setting : router::settings()) {
    const auto apply = [&](const std::string& text) { setting.apply(link, text); };
    const std::string key(setting.name);
    setting.is_repeated ? table.read_list(key, apply) : table.read(key, apply);
  }
  table.finish();
  if (link.rate == Rate::unlimited())
    table.reject_key("rate", "this link needs a rate, as in rate = \"100Mbit\"");
  if (std::ranges::count(scenario.link_names, name) > 0) {
    table.reject_key("name", "there is already a link named \"" + name + '"');
  }
  table.locate([&] { router::check(link); });
  if (scenario.links.size() == kMaxLinks) {
    table.reject_key("name", "a scenario has at most " + std::to_string(kMaxLinks) + " links");
  }
  scenario.links.push_back(std::move(link));
  scenario.link_names.push_back(std::move(name));
}

std::size_t link_named(const Scenario& scenario, const std::string& name) {
  const auto found = std::ranges::find(scenario.link_names, name);
  if (found != scenario.link_names.end()) return found - scenario.link_names.begin();
  throw std::invalid_argument("no link is named \"" + name + "\"; there are " + joined(scenario.link_names));
}

std::size_t parse_count(const std::string& text) {
  const std::uint64_t count = parse_whole_number(text);
  if (count >= 1 && count <= kMaxFlows) return count;
  throw std::invalid_argument("it must be from 1 to " + std::to_string(kMaxFlows));
}

void read_flows(Table& table, Scenario& scenario) {
  Flow flow{.path = {}};
  std::size_t count = 1;
  table.read("name", flow.name, parse_name);
  const bool has_cc = table.read("cc", [&](const std::string& text) {
    flow.options.controller = controller(text);
    flow.cc = text;
  });
  table.read("rate", flow.rate, parse_rate);
  const bool has_cap = table.read("max_rate", flow.options.max_rate, parse_rate);
  const bool has_path = table.read_list(
      "path", [&](const std::string& name) { flow.path.push_back(link_named(scenario, name)); });
  table.read("rtt", flow.rtt, router::parse_delay);
  table.read("start", flow.start, router::parse_moment);
  table.read("stop", flow.stop, router::parse_moment);
  table.read("size", flow.size, parse_size);
  table.read("count", count, parse_count);
  table.finish();

  if (flow.rate && (has_cc || has_cap)) {
    table.reject_key("rate", "rate makes a constant-rate flow, which has no cc or max_rate");
  }
  if (!has_path && scenario.links.size() > 1) {
    table.reject_key("path", "this flow needs a path, as in path = [\"" + scenario.link_names[0] + "\"]");
  }
  if (!has_path) flow.path = {0};
  table.locate([&] { check(scenario, flow); });
  if (scenario.flows.size() + count > kMaxFlows) {
    table.reject_key("count", "a scenario has at most " + std::to_string(kMaxFlows) + " flows");
  }
  for (std::size_t copy = 1; copy <= count; ++copy) {
    std::string& name = scenario.flows.emplace_back(flow).name;
    if (name.empty()) {
      name = "flow" + std::to_string(scenario.flows.size());
    } else if (count > 1) {
      name += std::to_string(copy);
    }
  }
}

Scenario read_scenario(Table& top) {
  Scenario scenario;
  top.read("format", check_format);
  const bool has_duration = top.read("duration", scenario.duration, router::parse_moment);
  std::vector<Duration> edges;
  const bool has_measure =
      top.read_list("measure", [&](const std::string& text) { edges.push_back(router::parse_moment(text)); });
  top.read("interval", scenario.interval, router::parse_moment);
  top.read("seed", scenario.seed, parse_whole_number);
  top.read("packet", scenario.packet, parse_mtu);
  std::vector<Table> links = top.tables("link");
  std::vector<Table> flows = top.tables("flow");
  top.finish();

  if (has_measure && edges.size() != 2)
    top.reject_key("measure", R"(measure takes two times, as in ["5s", "10s"])");
  if (has_measure) scenario.measure = {edges[0], edges[1]};
  if (!has_duration) {
    throw LineMistake{.cause = "the duration is missing; put a line like duration = \"60s\" at the top"};
  }
  if (links.empty()) throw LineMistake{.cause = "there is no link; add a [[link]] with a rate"};
  if (flows.empty()) throw LineMistake{.cause = "there is no flow; add a [[flow]]"};
  for (Table& link : links) read_link(link, scenario);
  top.locate([&] { check(scenario); });
  for (Table& flow : flows) read_flows(flow, scenario);
  return scenario;
}

// The usual slip is a quantity without its quotes, of which TOML's own message says nothing.
LineMistake syntax_mistake(std::string_view text, const toml::parse_error& error) {
  LineMistake mistake{error.source().begin.line, std::string(error.description())};
  for (std::uint32_t line = 1; line < mistake.line; ++line) text.remove_prefix(text.find('\n') + 1);
  text = text.substr(0, text.find_first_of("#\n"));
  if (mistake.cause.find("utf-8") != std::string::npos) {
    mistake.cause += "; save the file as UTF-8";
  } else if (text.find("“") != std::string_view::npos) {
    mistake.cause += "; use straight quotes, as in \"100Mbit\"";
  } else if (text.find('=') != std::string_view::npos &&
             text.find_first_of("\"'") == std::string_view::npos) {
    mistake.cause += "; a name, or a value with a unit, needs quotes, as in \"100Mbit\"";
  }
  return mistake;
}

// The parser bounds the nesting of values but not that of dotted keys, which can overflow its stack.
void check_key_depth(std::string_view text) {
  constexpr int kMaxDots = 8;
  std::uint32_t line = 1;
  int dots = 0;
  char closer = 0;  // of the string or comment that is open
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    if (letter == '\n') {
      ++line;
      dots = 0;
      closer = 0;
    } else if (closer == '"' && letter == '\\' && !text.substr(i + 1).starts_with('\n')) {
      ++i;
    } else if (closer != 0) {
      if (letter == closer) closer = 0;
    } else if (letter == '"' || letter == '\'' || letter == '#') {
      closer = letter == '#' ? '\n' : letter;
    } else if (letter == '=' || letter == ',') {
      dots = 0;
    } else if (letter == '.' && ++dots > kMaxDots) {
      throw LineMistake{line, "no key of a scenario has dots"};
    }
  }
}

toml::table parse_toml(std::string_view text) {
  check_key_depth(text);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw syntax_mistake(text, error);
  }
}

}  // namespace

Scenario parse_scenario(std::string_view text, const std::string& file_name) {
  try {
    const toml::table document = parse_toml(with_plain_spaces(text));
    Table top(document, "a scenario");
    return read_scenario(top);
  } catch (const LineMistake& mistake) {
    const std::string line = mistake.line == 0 ? "" : ':' + std::to_string(mistake.line);
    throw std::invalid_argument(file_name + line + ": " + mistake.cause);
  }
}

}  // namespace haul::sim
