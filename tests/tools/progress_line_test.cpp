#include "tools/files/progress_line.hpp"

#include <gtest/gtest.h>

#include "base/units.hpp"

namespace haul::tools {
namespace {

const TransferProgress kQuarterDone = {.files_listed = 8,
                                       .bytes_listed = 400_MB,
                                       .listed_all = true,
                                       .files_done = 2,
                                       .bytes_done = 100_MB,
                                       .bytes_moved = 100_MB,
                                       .current = "photos/2019/summer/on the beach.jpg"};

TEST(ProgressLine, ShowsShareRateTimeLeftFilesAndName) {
  EXPECT_EQ(
      ProgressLine(false).update(2s, kQuarterDone, 100),
      " 25% ====............   100 MB of 400 MB   400 Mbit/s   0:06 left  2/8 files  ...r/on the beach.jpg");
}

TEST(ProgressLine, FitsEveryWidth) {
  for (std::size_t columns = 1; columns < 150; ++columns) {
    EXPECT_LT(ProgressLine(false).update(2s, kQuarterDone, columns).size(), columns);
  }
}

TEST(ProgressLine, ShowsHowMuchIsCheckedWhileATransferResumes) {
  ProgressLine line(false);
  TransferProgress progress{
      .files_listed = 1, .bytes_listed = 400_MB, .listed_all = true, .bytes_checked = 10_MB};
  EXPECT_NE(line.update(1s, progress, 80).find("checked   10 MB"), std::string::npos);
  progress.bytes_moved = 1_MB;
  EXPECT_NE(line.update(2s, progress, 80).find("bit/s"), std::string::npos);
}

}  // namespace
}  // namespace haul::tools
