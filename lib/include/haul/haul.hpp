// haul for Asio: listeners, connections and streams.
//
//   haul::Options options;
//   options.shared_key = haul::SharedKey::parse(text);
//   auto connection = co_await haul::async_connect(executor, "example.org", 7400, options, use_awaitable);
//   haul::Stream stream = connection.open_stream();
//   co_await asio::async_write(stream, asio::buffer(data), use_awaitable);
//   co_await connection.async_close(use_awaitable);
//
// Operations take any completion token. A handler runs on its associated executor, never inside the call
// that started it. Every kind of per-operation cancellation is supported: the operation then completes with
// asio::error::operation_aborted and has moved no byte.
//
// Threads. The protocol runs on the executor that was given to async_connect() or the Listener, so that
// executor must keep running, and a handler that blocks it delays acknowledgements. Any number of threads
// may run it. Member functions may be called from any thread, but not while the same object is moved or
// destroyed. Controllers and the functions in Options run under the library's lock and must not call it; a
// listener with several executors calls those functions from all of them.
//
// Lifetimes. Listener, Connection and Stream are handles that can be moved, and destroyed in any order and
// with operations pending, which then complete with asio::error::operation_aborted. Like sockets, they must
// not outlive their execution context. On an empty handle (default-constructed or moved from), is_open() is
// false, whatever ends or cancels does nothing, and all else throws std::system_error.
//
// A connection stays open while its Connection or any of its Streams is. After that it closes in good order
// by itself, and gives up if the peer takes nothing for Options::idle_timeout. An open connection or
// listener counts as work, so io_context::run() returns when all are closed.
#pragma once

#include "haul/connection.hpp"
#include "haul/controller.hpp"
#include "haul/error.hpp"
#include "haul/key.hpp"
#include "haul/listener.hpp"
#include "haul/options.hpp"
#include "haul/statistics.hpp"
#include "haul/stream.hpp"
#include "haul/transfer.hpp"
#include "haul/units.hpp"
