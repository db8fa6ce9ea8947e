// The build runs this to make the man page, so that the page and --help come from the same descriptions.
#include <fmt/core.h>

#include <cctype>

#include "tools/commands.hpp"
#include "tools/common/help.hpp"
#include "tools/common/text_file.hpp"

namespace haul::tools {
namespace {

constexpr std::string_view kPlaceholder = ".\\\" SUBCOMMANDS\n";
constexpr std::size_t kLargestTemplate = 1 << 20;

struct ManualArguments {
  std::string frame;
  std::string page;
};

// Lines that roff prints as they are, so that they can be pasted into a shell.
std::string roff(std::string_view text) {
  std::string result;
  for (const std::string_view line : lines_of(text)) {
    if (line.starts_with('.')) result += "\\&";
    for (const char each : line) {
      switch (each) {
        case '\\': result += "\\e"; break;
        case '-': result += "\\-"; break;
        case '\'': result += "\\(aq"; break;
        case '~': result += "\\(ti"; break;
        default: result += each;
      }
    }
    result += '\n';
  }
  return result;
}

std::string item(std::string_view term, std::string_view description) {
  return fmt::format(".TP\n.B\n{}{}", roff(term), roff(description));
}

// Prose is filled anew for the reader's width. An indented line is a row of a table, and stays one.
std::string paragraphs(std::string_view notes) {
  std::string text = ".PP\n";
  for (const std::string_view line : lines_of(notes)) {
    const std::size_t indent = line.find_first_not_of(' ');
    if (indent == std::string_view::npos) {
      text += ".PP\n";
    } else if (indent == 0) {
      text += roff(line);
    } else {
      text += fmt::format(".in +{}n\n{}.in\n", indent, roff(line.substr(indent)));
    }
  }
  return text;
}

std::string section_for(const Command& command) {
  std::string heading = "haul " + command.name;
  for (char& letter : heading) letter = static_cast<char>(std::toupper(letter));
  std::string text = fmt::format(".SH {}\n{}.PP\n", heading, roff(command.summary + '.'));
  for (const std::string& usage : usages_of(command)) {
    text += fmt::format(".B haul {}\n{}.br\n", command.name, roff(usage));
  }
  for (const Argument& argument : command.arguments) {
    if (!argument.is_hidden) text += item(term_for(argument), argument.help);
  }
  if (!command.notes.empty()) text += paragraphs(command.notes);
  if (!command.examples.empty()) text += ".SS Examples\n";
  for (const Example& example : command.examples) text += item(example.command_line, example.purpose);
  return text;
}

int write_page(const ManualArguments& arguments, const std::vector<Command>& commands) {
  std::string sections;
  for (const Command& command : commands) {
    if (!command.is_hidden) sections += section_for(command);
  }
  std::string page = read_text_file(arguments.frame, "template", kLargestTemplate);
  const std::size_t place = page.find(kPlaceholder);
  if (place == std::string::npos) throw Failure(arguments.frame + " does not say where the subcommands go");
  write_file(arguments.page, page.replace(place, kPlaceholder.size(), sections));
  return kExitDone;
}

}  // namespace

Command manual_command(const std::vector<Command>& commands) {
  Command command{.name = "make-manual", .summary = "Write the man page", .is_hidden = true};
  auto& arguments = command.state<ManualArguments>();
  command.positional("TEMPLATE", "All of the page but the subcommands", arguments.frame).required();
  command.positional("PAGE", "The file to write", arguments.page).required();
  command.run = [&arguments, &commands](Output& /*output*/) { return write_page(arguments, commands); };
  return command;
}

}  // namespace haul::tools
