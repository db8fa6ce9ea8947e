#include "tools/report/tables.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "tools/common/text.hpp"
#include "tools/report/markup.hpp"

namespace haul::tools::report {
namespace {

using Format = std::string (*)(double);

std::string as_rate(double bps) { return format_rate(Rate::from_bps(bps)); }
std::string as_size(double bytes) { return format_size(static_cast<std::uint64_t>(bytes)); }
std::string as_seconds(double count) { return format_duration(from_seconds(std::min(count, 1e9))); }
std::string as_delay(double ms) { return as_seconds(ms / 1e3); }
std::string as_count(double count) { return fmt::format("{:.0f}", count); }

struct Field {
  std::string_view title;
  std::string path;
  Format format = nullptr;  // none: it is text

  // Empty where the record lacks it.
  std::string in(const Record& record) const {
    const std::optional<double> number = record.number(path);
    return markup_escaped(format != nullptr && number ? format(*number) : record.text(path));
  }
};

// Columns that no row has are left out.
std::string table(std::string_view caption, const std::vector<Record>& rows, std::vector<Field> columns) {
  std::erase_if(columns, [&rows](const Field& column) {
    return std::ranges::all_of(rows, [&column](const Record& row) { return column.in(row).empty(); });
  });
  if (columns.empty()) return "";
  const auto cell = [](std::string_view tag, const Field& column, std::string_view content) {
    return fmt::format("<{0}{1}>{2}</{0}>", tag, column.format == nullptr ? R"( class="text")" : "",
                       content.empty() && tag == "td" ? "–" : content);
  };
  std::string html = fmt::format(R"(<div class="card"><table><caption>{}</caption><tr>)", caption);
  for (const Field& column : columns) html += cell("th", column, column.title);
  for (const Record& row : rows) {
    html += "</tr>\n<tr>";
    for (const Field& column : columns) html += cell("td", column, column.in(row));
  }
  return html + "</tr></table></div>\n";
}

std::string tiles(const Record& record) {
  const std::vector<Field> fields = {
      {"Goodput", "/goodput_bps", as_rate},       {"Least RTT", "/min_rtt_ms", as_delay},
      {"Mean RTT", "/rtt_ms", as_delay},          {"Loss", "/loss", format_percent},
      {"Bottleneck", "/bottleneck_bps", as_rate}, {"Buffer", "/buffer_bytes", as_size}};
  std::string html;
  for (const Field& field : fields) {
    const std::string value = field.in(record);
    if (!value.empty())
      html += fmt::format(R"(<div class="card"><dt>{}</dt><dd>{}</dd></div>)", field.title, value);
  }
  return R"(<dl class="tiles">)" + html + "</dl>\n";
}

std::string sentences(std::string_view kind, std::string_view heading, std::vector<std::string> items) {
  std::erase(items, "");
  if (items.empty()) return "";
  std::string html = fmt::format(R"(<div class="card {}"><h3>{}</h3><ul>)", kind, heading);
  for (const std::string& item : items) html += "<li>" + markup_escaped(item) + "</li>";
  return html + "</ul></div>\n";
}

Record named(Record record, std::string_view name) {
  record.values.try_emplace("/name", std::string(name));
  return record;
}

// perf's summary has a part for each direction.
std::vector<Record> directions_of(const Record& summary) {
  std::vector<Record> directions;
  for (const auto& [path, name] :
       {std::pair("/forward", "To the far end"), {"/reverse", "From the far end"}}) {
    if (const Record part = summary.part(path); !part.values.empty()) directions.push_back(named(part, name));
  }
  return directions;
}

std::string delays_table(const std::vector<Record>& directions) {
  std::vector<Record> rows;
  for (const Record& direction : directions) {
    for (const auto& [path, name] : {std::pair("/idle_rtt_ms", "RTT, idle"),
                                     {"/loaded_rtt_ms", "RTT, under load"},
                                     {"/data_queue_ms", "Queue on the data's way"},
                                     {"/ack_queue_ms", "Queue on the ACKs' way"}}) {
      rows.push_back(named(direction.part(path), name));
      if (directions.size() > 1) rows.back().values["/direction"] = direction.text("/name");
    }
  }
  return table("Delays", rows,
               {{"Data", "/direction"},
                {"", "/name"},
                {"Median", "/median", as_delay},
                {"95th percentile", "/p95", as_delay},
                {"99th percentile", "/p99", as_delay}});
}

std::string comparison_table(const std::vector<Record>& rows) {
  return table("Controllers, in turn", rows,
               {{"Controller", "/cc"},
                {"Mean goodput", "/goodput_bps", as_rate},
                {"Standard deviation", "/goodput_deviation_bps", as_rate},
                {"Median RTT", "/rtt_ms", as_delay},
                {"Queue, 95th percentile", "/queue_p95_ms", as_delay},
                {"Loss", "/loss", format_percent}});
}

}  // namespace

std::string overview_html(std::span<const Run> runs) {
  std::vector<Record> rows;
  for (const Run& run : runs) {
    rows.push_back(run.summary);
    rows.back().values["/name"] = run.name;
  }
  return table("Runs", rows,
               {{"Run", "/name"},
                {"Controller", "/cc"},
                {"Goodput", "/goodput_bps", as_rate},
                {"Least RTT", "/min_rtt_ms", as_delay},
                {"Mean RTT", "/rtt_ms", as_delay},
                {"Loss", "/loss", format_percent},
                {"Delivered", "/bytes", as_size},
                {"Time", "/seconds", as_seconds}});
}

std::string findings_html(const Run& run) {
  const Record& summary = run.summary;
  const std::vector<Record> directions = directions_of(summary);
  std::string html = sentences("problems", "Warnings", run.problems);
  if (const std::vector<Record> comparison = summary.parts("/comparison"); !comparison.empty()) {
    html += sentences("diagnosis", "Recommendation", {summary.text("/recommendation")}) +
            comparison_table(comparison) + "<h3>The last turn of " + markup_escaped(summary.text("/cc")) +
            "</h3>";
  }
  if (directions.empty())
    html += tiles(summary) + sentences("diagnosis", "Diagnosis", {summary.text("/limit")});
  for (const Record& direction : directions) {
    if (directions.size() > 1) html += "<h3>" + markup_escaped(direction.text("/name")) + "</h3>";
    html += tiles(direction) + sentences("diagnosis", "Diagnosis", direction.texts("/diagnosis"));
  }
  return html;
}

std::string details_html(const Run& run) {
  const std::vector<Record> directions = directions_of(run.summary);
  std::vector<Record> flows = run.summary.parts("/flows");
  if (flows.size() == 1 && !directions.empty()) flows.clear();
  for (std::size_t i = 0; i < flows.size(); ++i) flows[i] = named(flows[i], std::to_string(i + 1));
  return delays_table(directions) +
         table("Packets", directions,
               {{"", "/name"},
                {"Sent", "/packets_sent", as_count},
                {"Lost on the path", "/packets_lost", as_count},
                {"Dropped in the socket", "/socket_drops", as_count},
                {"Reordered", "/reordered", format_percent},
                {"ECN marks", "/ecn_marks", as_count},
                {"Path MTU", "/mtu_bytes", as_count}}) +
         table("Flows", flows,
               {{"Flow", "/name"},
                {"Controller", "/cc"},
                {"Direction", "/direction"},
                {"Goodput", "/goodput_bps", as_rate},
                {"Delivered", "/bytes", as_size},
                {"RTT", "/rtt_ms", as_delay},
                {"Loss", "/loss", format_percent},
                {"Done in", "/completion_s", as_seconds}}) +
         table("Links", run.summary.parts("/links"),
               {{"Link", "/name"},
                {"Throughput", "/throughput_bps", as_rate},
                {"Utilisation", "/utilisation", format_percent},
                {"Mean queue", "/queue_ms", as_delay},
                {"Queue, 95th percentile", "/queue_p95_ms", as_delay},
                {"Loss", "/loss", format_percent}});
}

}  // namespace haul::tools::report
