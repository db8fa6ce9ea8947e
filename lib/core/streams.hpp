// A connection's streams: their numbering, limits and lifetimes, and whose turn it is to send.
#pragma once

#include <map>

#include "core/receive_stream.hpp"
#include "core/signals.hpp"
#include "haul/options.hpp"

namespace haul::core {

class Streams {
 public:
  // Reassembly gaps in all streams together. Ten times what 10 Gbit/s at 150 ms with 10% loss leaves.
  static constexpr std::size_t kMaxGaps = 1 << 17;

  // What to put into a packet.
  struct Piece {
    StreamId stream = 0;
    Range positions;
    Range bytes;
    StreamBuffer* buffer = nullptr;
    bool in_tail = false;  // the stream's end or a repair after it, and not an echo
    bool last() const { return positions.end > bytes.end; }
  };
  struct Verdict {
    bool accepted = true;  // if not, the packet must go unacknowledged
    const char* violation = nullptr;
  };

  Streams(bool is_client, const Options& options, bool keeps_bytes);

  // For the application; see Connection.
  StreamId open();
  std::optional<StreamId> accept();
  IoResult write(StreamId id, Bytes data);
  IoResult read(StreamId id, MutableBytes buffer);
  void finish(StreamId id);
  void reset(StreamId id);
  void release(StreamId id);
  void finish_all();
  bool all_acked() const { return unsettled_ == 0; }
  // Leaves aside the streams' ends and resets.
  bool all_bytes_acked() const;
  std::optional<Event> poll_event();

  // Buffers and credit follow the path, and the number of connections that take turns at the driver.
  void tune(Time now, Duration rtt, std::uint64_t window, std::size_t crowd);
  Verdict on_frame(const wire::StreamData& frame);
  Verdict on_frame(const wire::Signal& signal);

  bool has_data();
  // Without has_data(): whether flow control is why.
  bool waits_for_peer() const { return unsent_ > 0; }
  // Needs has_data(). The piece and its frame's header fit `room`.
  Piece take(std::size_t room);
  // Sends a piece again, that many times, when there is nothing else to send.
  void echo(const Piece& piece, unsigned times) { find(piece.stream)->out.echo(piece.positions, times); }
  void next_turn();
  void on_acked(StreamId id, Range positions);
  void on_lost(StreamId id, Range positions);

  bool has_signals() const { return signals_.any_due(); }
  bool write_signals(wire::Writer& out, std::uint64_t packet);
  void on_signals_acked(std::uint64_t packet);
  void on_signals_lost(std::uint64_t packet);

  void describe(Statistics& statistics) const;

 private:
  struct Stream {
    StreamId id = 0;
    SendStream out;
    ReceiveStream in;
    bool in_turns = false;
    bool reader_waits = false;
    bool writer_waits = false;
    bool reset_unacked = false;
    bool stop_unacked = false;
    bool stopped_by_peer = false;
    bool released = false;

    bool settled() const { return out.all_acked() && !reset_unacked; }
  };
  class Change;

  bool is_local(StreamId id) const { return id % 2 == parity_; }
  bool is_known_to_peer(StreamId id) const { return !is_local(id) || id / 2 < local_limit_; }
  Stream* find(StreamId id);
  // Opens the peer's streams up to `id`.
  const char* admit(StreamId id);
  void create(StreamId id);
  void raise_local_limit(std::uint64_t limit);
  void schedule(Stream& stream);
  void raise_credit(Stream& stream);
  std::uint64_t write_room(const Stream& stream) const;
  void wake_reader(Stream& stream);
  void wake_writer(Stream& stream);
  void remove_if_done(Stream& stream);

  std::map<StreamId, Stream> streams_;
  Stream* recent_ = nullptr;  // spares the lookup for packets in a row
  Ring<StreamId> turns_;
  Signals signals_;
  Ring<Event> events_;

  // Counts of streams since the start.
  unsigned parity_;
  std::uint64_t local_opened_ = 0;
  std::uint64_t local_limit_ = 0;
  std::uint64_t peer_opened_ = 0;
  std::uint64_t peer_accepted_ = 0;
  std::uint64_t peer_limit_;
  bool finishing_ = false;

  bool keeps_bytes_;
  std::uint64_t memory_limit_;
  std::uint64_t unsent_limit_;
  Time now_;
  Duration rtt_ = 100ms;

  // Sums over the streams, kept by Change.
  std::uint64_t unsettled_ = 0;
  std::uint64_t send_memory_ = 0;
  std::uint64_t receive_memory_ = 0;
  std::uint64_t gaps_ = 0;
  std::uint64_t unsent_ = 0;

  std::uint64_t bytes_sent_ = 0;
  std::uint64_t bytes_acked_ = 0;
  std::uint64_t bytes_received_ = 0;
};

// Keeps the sums right across whatever is done to a stream while it lives.
class Streams::Change {
 public:
  Change(Streams& streams, const Stream& stream) : streams_(streams), stream_(stream) { count(-1); }
  Change(const Change&) = delete;
  Change& operator=(const Change&) = delete;
  ~Change() { count(+1); }

 private:
  void count(int sign) {
    const auto factor = static_cast<std::uint64_t>(sign);
    streams_.unsettled_ += stream_.settled() ? 0 : factor;
    streams_.unsent_ += factor * stream_.out.unsent();
    streams_.send_memory_ += factor * (std::max(stream_.out.buffered(), kInitialCredit) - kInitialCredit);
    streams_.receive_memory_ += factor * stream_.in.reserved();
    streams_.gaps_ += factor * stream_.in.gaps();
  }

  Streams& streams_;
  const Stream& stream_;
};

}  // namespace haul::core
