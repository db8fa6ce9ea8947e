#include "tools/common/help.hpp"

#include <fmt/core.h>

#include "tools/common/text.hpp"

namespace haul::tools {
namespace {

constexpr std::size_t kHelpColumn = 26;

std::string row(const std::string& term, const std::string& help) {
  const std::string start = fmt::format("  {:{}}  ", term, kHelpColumn - 4);
  if (start.size() == kHelpColumn) return hang(start, help) + "\n";
  return "  " + term + "\n" + hang(std::string(kHelpColumn, ' '), help) + "\n";
}

std::string derived_usage(const Command& command) {
  std::string usage = "[OPTIONS]";
  for (const Argument& argument : command.arguments) {
    if (argument.is_required) {
      usage += " " + term_for(argument);
    } else if (argument.names.empty()) {
      usage += " [" + term_for(argument) + "]";
    }
  }
  return usage;
}

}  // namespace

std::string term_for(const Argument& argument) {
  if (argument.names.empty()) return argument.value_name + (argument.is_repeated ? "..." : "");
  std::string term = argument.names;
  if (const auto comma = term.find(','); comma != std::string::npos) term.insert(comma + 1, " ");
  return argument.value_name.empty() ? term : term + " " + argument.value_name;
}

std::vector<std::string> usages_of(const Command& command) {
  return command.usages.empty() ? std::vector{derived_usage(command)} : command.usages;
}

std::string help_for(const Command& command) {
  std::string text = command.summary + "\n\nUsage:\n";
  for (const std::string& usage : usages_of(command)) {
    text += fmt::format("  haul {} {}\n", command.name, usage);
  }
  std::string positionals;
  std::string options;
  for (const Argument& argument : command.arguments) {
    if (argument.is_hidden) continue;
    (argument.names.empty() ? positionals : options) += row(term_for(argument), argument.help);
  }
  if (!positionals.empty()) text += "\nArguments:\n" + positionals;
  text += "\nOptions:\n" + options + row("--json", "Write JSON Lines") + row("-h, --help", "Show this help");
  if (!command.notes.empty()) text += "\n" + command.notes + (command.notes.ends_with('\n') ? "" : "\n");
  if (!command.examples.empty()) text += "\nExamples:\n";
  for (const Example& example : command.examples) {
    text += fmt::format("  {}\n      {}\n", example.command_line, example.purpose);
  }
  text.pop_back();
  return text;
}

std::string overview_of(const std::vector<Command>& commands) {
  std::string text = "haul moves data fast over long paths, reliably and encrypted, over UDP.\n\n";
  for (const Command& command : commands) {
    if (!command.is_hidden) text += fmt::format("  haul {:8}{}\n", command.name, command.summary);
  }
  return text + "\n\"haul SUBCOMMAND --help\" has options and examples; \"haul --version\" has the version.";
}

}  // namespace haul::tools
