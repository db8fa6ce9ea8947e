/* haul for C, and for any language that can call C. Link with -lhaul.
 *
 * Calls that can fail return HAUL_OK or a negative haul_status, and haul_last_error() then has the cause in
 * words. Calls with a `timeout_ms` block for at most that long; HAUL_FOREVER, or any negative value, sets no
 * limit. After HAUL_TIMEOUT the handle is as good as before.
 *
 * Each listener and each outgoing connection runs the protocol on a thread of its own, which takes no signals
 * and does not survive fork(). Any thread may use any handle, and one may read a stream while another writes.
 * Handles can be freed in any order, but not while a call uses them: haul_stop_listening() and haul_abort()
 * end such calls. Callbacks run on the library's thread, and must neither block nor call the library. */
#ifndef HAUL_HAUL_H
#define HAUL_HAUL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using, readability-identifier-naming): this is C. */

typedef struct haul_options haul_options;
typedef struct haul_listener haul_listener;
typedef struct haul_connection haul_connection;
typedef struct haul_stream haul_stream;

/* The numbers never change. Later releases may add to them. */
typedef enum haul_status {
  HAUL_OK = 0,
  HAUL_NO_ANSWER = -1,
  HAUL_WRONG_KEY = -2,
  HAUL_WRONG_VERSION = -3,
  HAUL_WRONG_APPLICATION = -4,
  HAUL_NO_COMMON_CIPHER = -5,
  HAUL_BUSY = -6,
  HAUL_PEER_SILENT = -7, /* for the idle timeout, so the connection is over */
  HAUL_CLOSED = -8,      /* by this end */
  HAUL_CLOSED_BY_PEER = -9,
  HAUL_ABORTED_BY_PEER = -10,
  HAUL_PROTOCOL_VIOLATION = -11,
  HAUL_STREAM_RESET = -12,   /* the peer abandoned what it was writing */
  HAUL_STREAM_STOPPED = -13, /* the peer reads no more */
  HAUL_STREAM_CLOSED = -14,  /* this end already ended that direction */
  HAUL_TIMEOUT = -100,
  HAUL_INVALID_ARGUMENT = -101,
  HAUL_SYSTEM_ERROR = -102, /* such as a port that is taken, an unknown host, or no memory */
  HAUL_TRANSFER_FAILED = -103
} haul_status;

#define HAUL_FOREVER (-1)
/* Room for any key, and for any IP address, as text with its NUL. */
#define HAUL_KEY_SIZE 64
#define HAUL_ADDRESS_SIZE 64

/* Such as "0.1.0". */
const char* haul_version(void);
/* Of this thread's latest call that failed, and valid until its next. It may quote the peer, unchecked. */
const char* haul_last_error(void);

haul_status haul_make_shared_key(char key[HAUL_KEY_SIZE]);
haul_status haul_make_key_pair(char private_key[HAUL_KEY_SIZE], char public_key[HAUL_KEY_SIZE]);

/* Options are copied where they are used, so they can be freed or changed afterwards. NULL: no memory. */
haul_options* haul_options_new(void);
void haul_options_free(haul_options* options);
/* The names are those of haul::Options, and values are written as on the command line:
 *   shared_key, private_key, server_key   a key as text
 *   application                           the same at both ends; haul recv has "haul-transfer"
 *   controller                            "kfast:alpha=400"
 *   max_rate                              "100Mbit"
 *   cipher                                "aes-256-gcm" or "chacha20-poly1305"
 *   idle_timeout                          "20s"
 *   max_packet_size, memory_limit         "1500", "1GiB"
 *   max_streams, max_connections          "256" */
haul_status haul_options_set(haul_options* options, const char* name, const char* value);
/* For a listener with a private_key: a client gets in if `admit` returns other than 0 for its public key. */
haul_status haul_options_set_admit(haul_options* options, int (*admit)(const char* public_key, void* context),
                                   void* context);

/* `address` is numeric, and "::" takes IPv4 too. Port 0 picks a free one. */
haul_status haul_listen(const char* address, uint16_t port, const haul_options* options,
                        haul_listener** listener);
uint16_t haul_listener_port(const haul_listener* listener);
haul_status haul_accept(haul_listener* listener, int timeout_ms, haul_connection** connection);
/* From now on, haul_accept() gives HAUL_CLOSED. Accepted connections outlive their listener. */
void haul_stop_listening(haul_listener* listener);
void haul_listener_free(haul_listener* listener);

/* Gives HAUL_NO_ANSWER when the time is up. Looking up a name takes the system's time on top. */
haul_status haul_connect(const char* host, uint16_t port, const haul_options* options, int timeout_ms,
                         haul_connection** connection);
/* Finishes all streams and closes. HAUL_OK means that the peer has acknowledged every byte, which
 * is not to say read it. Streams that this end reset or the peer stopped do not count. */
haul_status haul_close(haul_connection* connection, int timeout_ms);
/* Closes at once and drops what is undelivered. The reason, which may be NULL, goes to the peer. */
void haul_abort(haul_connection* connection, const char* reason);
/* Aborts a connection that is still open, so call haul_close() first. */
void haul_connection_free(haul_connection* connection);
/* Where the peer is now. */
haul_status haul_peer_address(const haul_connection* connection, char address[HAUL_ADDRESS_SIZE],
                              uint16_t* port);
/* The empty string where the connection rests on a shared key. */
haul_status haul_peer_key(const haul_connection* connection, char key[HAUL_KEY_SIZE]);
/* One of rtt_ms, min_rtt_ms, loss, packet_size, window_bytes, pacing_rate_bps, bytes_sent, bytes_acked,
 * bytes_received, packets_sent, packets_lost and packets_received. */
haul_status haul_statistic(const haul_connection* connection, const char* name, double* value);

/* Takes no round trip. The peer learns of the stream with its first byte or its end. */
haul_status haul_open_stream(haul_connection* connection, haul_stream** stream);
haul_status haul_accept_stream(haul_connection* connection, int timeout_ms, haul_stream** stream);
/* Waits for at least one byte. HAUL_OK with a `count` of 0 is the end of the stream. */
haul_status haul_read(haul_stream* stream, void* buffer, size_t size, int timeout_ms, size_t* count);
/* Waits until all is buffered for sending. `count`, which may be NULL, tells how much was, in any case. */
haul_status haul_write(haul_stream* stream, const void* data, size_t size, int timeout_ms, size_t* count);
/* Ends this direction after what was written. */
void haul_finish(haul_stream* stream);
/* Ends this direction at once: the peer's reads give HAUL_STREAM_RESET. */
void haul_reset(haul_stream* stream);
/* Finishes the stream and discards what is unread. What was written is still delivered. */
void haul_stream_free(haul_stream* stream);

/* Called ten times a second and at the end. The total grows while the sender is still listing. */
typedef void (*haul_progress)(uint64_t bytes_done, uint64_t bytes_total, void* context);
/* Files and trees, as haul send and haul recv move them, on a stream that the sender opens. HAUL_OK means
 * that all is verified and stored. After a failure or a timeout, the next transfer continues. `progress` may
 * be NULL. */
haul_status haul_send_files(haul_connection* connection, const char* const* paths, size_t path_count,
                            int timeout_ms, haul_progress progress, void* context);
haul_status haul_receive_files(haul_connection* connection, const char* folder, int timeout_ms,
                               haul_progress progress, void* context);

/* NOLINTEND(modernize-use-using, readability-identifier-naming) */

#ifdef __cplusplus
}
#endif

#endif
