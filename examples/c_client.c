/* A client of echo_server in C.
 *   HAUL_KEY=... c_client HOST PORT TEXT */
#include <haul/haul.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_MS 10000

static void check(haul_status status) {
  if (status == HAUL_OK) return;
  fprintf(stderr, "%s\n", haul_last_error());
  exit(1);
}

int main(int argc, char** argv) {
  if (argc != 4 || getenv("HAUL_KEY") == NULL) {
    fputs("usage: HAUL_KEY=... c_client HOST PORT TEXT\n", stderr);
    return 1;
  }
  haul_options* options = haul_options_new();
  check(haul_options_set(options, "shared_key", getenv("HAUL_KEY")));
  check(haul_options_set(options, "application", "echo"));

  haul_connection* connection;
  haul_stream* stream;
  check(haul_connect(argv[1], (uint16_t)strtol(argv[2], NULL, 10), options, TIMEOUT_MS, &connection));
  check(haul_open_stream(connection, &stream));
  check(haul_write(stream, argv[3], strlen(argv[3]), TIMEOUT_MS, NULL));
  haul_finish(stream);

  char buffer[4096];
  size_t count;
  do {
    check(haul_read(stream, buffer, sizeof buffer, TIMEOUT_MS, &count));
    fwrite(buffer, 1, count, stdout);
  } while (count > 0);
  putchar('\n');

  check(haul_close(connection, TIMEOUT_MS));
  haul_stream_free(stream);
  haul_connection_free(connection);
  haul_options_free(options);
  return 0;
}
