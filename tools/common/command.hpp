// Describes a subcommand. Only command_line.cpp knows the parser, which is slow to compile.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "tools/common/failure.hpp"
#include "tools/common/output.hpp"

namespace haul::tools {

// Takes one value. A std::invalid_argument from it becomes a usage error that names the option.
using Store = std::function<void(const std::string& value)>;

struct Argument {
  std::string names;       // "-o,--output"; empty for a positional argument
  std::string value_name;  // "FILE"; empty for a flag
  std::string help;
  Store store;
  bool is_required = false;
  bool is_repeated = false;
  bool is_hidden = false;

  Argument& required();
  Argument& repeated();
  Argument& hidden();
};

struct Example {
  std::string command_line;
  std::string purpose;
};

// Every subcommand also has --json and --help.
struct Command {
  std::string name;
  std::string summary;              // one line
  std::vector<std::string> usages;  // what follows the name; empty: derived from the arguments
  std::string notes;                // printed as they are, after the options
  std::vector<Example> examples;
  bool is_hidden = false;
  bool passes_through = false;      // everything from the first positional argument on is positional
  std::function<int(Output&)> run;  // returns the exit status

  std::deque<Argument> arguments;
  std::vector<std::shared_ptr<void>> states;

  // Somewhere for the arguments to go that lives as long as the command.
  template <typename State>
  State& state() {
    return *static_cast<State*>(states.emplace_back(std::make_shared<State>()).get());
  }

  Argument& flag(std::string names, std::string help, bool& target);
  Argument& option(std::string names, std::string value_name, std::string help, Store store);
  Argument& option(std::string names, std::string value_name, std::string help, std::string& target);
  Argument& option(std::string names, std::string value_name, std::string help,
                   std::vector<std::string>& target);
  // As in option("--rtt", "TIME", "...", args.rtt, parse_duration).
  template <typename Target, typename Parse>
  Argument& option(std::string names, std::string value_name, std::string help, Target& target, Parse parse) {
    return option(std::move(names), std::move(value_name), std::move(help),
                  [&target, parse](const std::string& value) { target = parse(value); });
  }
  // At most one may be a list; it takes what the others leave, as SOURCE does in "SOURCE... DEST".
  Argument& positional(std::string value_name, std::string help, std::string& target);
  Argument& positional(std::string value_name, std::string help, std::vector<std::string>& target);
};

// A parser for options that count something.
std::function<unsigned(const std::string&)> whole_number(unsigned low, unsigned high);

}  // namespace haul::tools
