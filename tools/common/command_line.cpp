#include "tools/common/command_line.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "tools/common/help.hpp"

namespace haul::tools {
namespace {

std::string long_name(const Argument& argument) {
  return argument.names.substr(argument.names.rfind(',') + 1);
}

void store(const Argument& argument, const std::string& value) {
  try {
    argument.store(value);
  } catch (const std::invalid_argument& mistake) {
    const std::string name = argument.names.empty() ? argument.value_name : long_name(argument);
    throw UsageError(name + ": " + mistake.what());
  }
}

// CLI11 would read a file named "[a,b]" as a list of two, so the words that it leaves are dealt out here.
std::vector<std::string> positional_words(const Command& command, const std::vector<std::string>& left) {
  std::vector<std::string> words;
  bool literal = false;
  for (const std::string& word : left) {
    if (!literal && word == "--") {
      literal = true;
    } else if (!literal && word.size() > 1 && word[0] == '-') {
      throw UsageError("\"haul " + command.name + "\" has no option " + word.substr(0, word.find('=')));
    } else {
      words.push_back(word);
      literal = literal || command.passes_through;
    }
  }
  return words;
}

void store_positionals(const Command& command, const std::vector<std::string>& words) {
  auto singles_left = std::ranges::count_if(
      command.arguments, [](const Argument& each) { return each.names.empty() && !each.is_repeated; });
  auto next = words.begin();
  for (const Argument& argument : command.arguments) {
    if (!argument.names.empty()) continue;
    const auto left = words.end() - next;
    const auto count = std::min(left, argument.is_repeated ? std::max<long>(left - singles_left, 1) : 1);
    if (!argument.is_repeated) --singles_left;
    if (count == 0 && argument.is_required) throw UsageError(argument.value_name + " is missing");
    for (const auto stop = next + count; next != stop; ++next) store(argument, *next);
  }
  if (next != words.end()) throw UsageError("\"" + *next + "\" is one argument too many");
}

int run(const Command& command, std::vector<std::string> words, Output& output) {
  CLI::App parser;
  parser.allow_extras()->prefix_command(command.passes_through);
  const CLI::Option* json = parser.add_flag("--json");
  std::vector<std::pair<const Argument*, const CLI::Option*>> options;
  for (const Argument& argument : command.arguments) {
    if (argument.names.empty()) continue;
    CLI::Option* option = argument.value_name.empty()
                              ? parser.add_flag(argument.names)->disable_flag_override()
                              : parser.add_option(argument.names)->type_name(argument.value_name)->take_all();
    if (argument.value_name.starts_with('[')) option->expected(0, 1);
    options.emplace_back(&argument, option);
  }

  std::ranges::reverse(words);
  try {
    parser.parse(words);
  } catch (const CLI::CallForHelp&) {
    output.print(help_for(command));
    return kExitDone;
  } catch (const CLI::ParseError& mistake) {
    output.set_json(json->count() > 0);
    throw UsageError(mistake.what());
  }
  output.set_json(json->count() > 0);

  const std::vector<std::string> positionals = positional_words(command, parser.remaining());
  for (const auto& [argument, option] : options) {
    const std::vector<std::string>& values = option->results();
    if (values.empty() && argument->is_required) throw UsageError(long_name(*argument) + " is missing");
    if (values.size() > 1 && !argument->is_repeated && !argument->value_name.empty()) {
      throw UsageError(long_name(*argument) + " is given more than once");
    }
    for (const std::string& value : values) store(*argument, value);
  }
  store_positionals(command, positionals);
  return command.run(output);
}

}  // namespace

int run_command_line(const std::vector<Command>& commands, std::vector<std::string> words,
                     std::string_view version) {
  if (words.size() > 1 && words[0] == "help") words = {words[1], "--help"};
  if (words.size() > 1 && words[0] == "--json") std::swap(words[0], words[1]);
  const std::string name = words.empty() ? "" : words[0];
  const auto command = std::ranges::find(commands, name, &Command::name);
  const bool known = command != commands.end();

  Output output(name);
  try {
    if (known) return run(*command, {words.begin() + 1, words.end()}, output);
    if (name == "--version") {
      output.print("haul " + std::string(version));
    } else if (name == "--help" || name == "-h" || name == "help") {
      output.print(overview_of(commands));
    } else if (words.empty()) {
      output.say(overview_of(commands));
      return kExitUsage;
    } else {
      output.set_json(std::ranges::count(words, "--json") > 0);
      throw UsageError("there is no subcommand \"" + name + "\"");
    }
    return kExitDone;
  } catch (const UsageError& mistake) {
    const std::string pointer = "See \"haul " + (known ? name + " " : "") + "--help\".";
    output.error(mistake.what(), mistake.advice().empty() ? pointer : mistake.advice());
    return kExitUsage;
  } catch (const Failure& failure) {
    output.error(failure.what(), failure.advice());
  } catch (const std::exception& failure) {
    output.error(failure.what());
  }
  return kExitFailed;
}

}  // namespace haul::tools
