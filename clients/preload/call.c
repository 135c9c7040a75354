/* One call: sends the request, then carries out the records of the reply. */
#include "preload.h"

#include <sys/mman.h>

#define BUFFER_STEP 65536UL
#define KEPT_BUFFER_SIZE (16 * BUFFER_STEP)

struct exchange {
  struct channel *channel;
  /* NULL once nothing but the reply ends the wait. */
  struct waiting *waiting;
  long result;
  int signal;
};

static char *reserve(struct buffer *buffer, size_t length) {
  if (buffer->used + length > buffer->size) {
    size_t size = (2 * buffer->used + length + BUFFER_STEP) & ~(BUFFER_STEP - 1);
    buffer->bytes = buffer->size ? mremap(buffer->bytes, buffer->size, size, MREMAP_MAYMOVE)
                                 : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (buffer->bytes == MAP_FAILED) die("it is out of memory.");
    buffer->size = size;
  }
  return buffer->bytes + buffer->used;
}

void release_buffer(struct buffer *buffer) {
  if (buffer->size) munmap(buffer->bytes, buffer->size);
  *buffer = (struct buffer){0};
}

static void append(struct buffer *buffer, const void *bytes, size_t length) {
  memcpy(reserve(buffer, length), bytes, length);
  buffer->used += length;
}

void add_memory(struct buffer *request, const void *address, size_t length) {
  append(request, &(struct item_header){.length = length, .value = (long)address}, sizeof(struct item_header));
  append(request, address, length);
}

static void begin_request(struct buffer *request, enum call call, const long *args, bool watches_real) {
  int count = args ? MAX_ARGS : 0;
  while (count > 0 && args[count - 1] == 0) count--;
  request->used = 0;
  struct request_header header = {.call = call, .arg_count = count, .watches_real = watches_real, .thread = thread_id()};
  append(request, &header, sizeof header);
  if (count > 0) append(request, args, count * sizeof *args);
}

/* A failure shows at the next read, which may also bring the reason. */
static void send_request(struct channel *channel) {
  struct buffer *request = &channel->out;
  ((struct request_header *)request->bytes)->size = request->used;
  for (size_t at = 0; at < request->used;) {
    long sent = RAW(sendto, channel->fd, request->bytes + at, request->used - at, MSG_NOSIGNAL, NULL, 0);
    if (sent < 0 && errno != EINTR) break;
    if (sent > 0) at += sent;
  }
  if (request->size > KEPT_BUFFER_SIZE) release_buffer(request);
}

/* Asks the service to end a blocked call. It answers once, whether or not the call had just finished. */
static void interrupt(struct exchange *exchange) {
  exchange->waiting = NULL;
  begin_request(&exchange->channel->out, CALL_interrupt, NULL, false);
  send_request(exchange->channel);
}

static void await_reply(struct exchange *exchange) {
  struct waiting *waiting = exchange->waiting;
  struct pollfd alone, *all = waiting->real ? waiting->real : &alone;
  struct pollfd *own = &all[waiting->real_count];
  *own = (struct pollfd){.fd = exchange->channel->fd, .events = POLLIN};
  int ready = REAL(ppoll)(all, waiting->real_count + 1, NULL, waiting->mask);
  if (ready > 0 && own->revents) return;
  waiting->real_ready = ready > 0;
  interrupt(exchange);
}

static void receive(struct exchange *exchange) {
  struct channel *channel = exchange->channel;
  if (exchange->waiting && !exchange->waiting->restarts) await_reply(exchange);
  char *space = reserve(&channel->in, BUFFER_STEP / 2);
  size_t room = channel->in.size - channel->in.used;
  /* The kernel resumes this read under SA_RESTART, just as it would the program's own call. */
  long length = exchange->waiting ? REAL(read)(channel->fd, space, room) : RAW(read, channel->fd, space, room);
  if (length > 0) channel->in.used += length;
  else if (length == 0 || errno != EINTR) die("the service has gone away.");
  else if (exchange->waiting) interrupt(exchange);
}

/* Returns whether the record ends the call. */
static bool obey(struct exchange *exchange, struct item_header record, const char *body) {
  uint32_t wanted;
  switch (record.kind) {
  case RECORD_RESULT:
    exchange->result = record.value;
    return true;
  case RECORD_WRITE:
    memcpy((void *)record.value, body, record.length);
    break;
  case RECORD_FETCH:
    memcpy(&wanted, body, sizeof wanted);
    begin_request(&exchange->channel->out, CALL_memory, NULL, false);
    add_memory(&exchange->channel->out, (void *)record.value, wanted);
    send_request(exchange->channel);
    break;
  case RECORD_SIGNAL:
    exchange->signal = record.value;
    break;
  case RECORD_NO_RESTART:
    if (exchange->waiting) exchange->waiting->restarts = false;
    break;
  case RECORD_DETACH:
    die(body);
  }
  return false;
}

static void send_call(struct channel *channel, enum call call, const long *args, bool watches_real) {
  begin_request(&channel->out, call, args, watches_real);
  prefetch(&channel->out, call, args);
  send_request(channel);
}

static void await_result(struct exchange *exchange) {
  struct buffer *in = &exchange->channel->in;
  for (bool done = false; !done;) {
    receive(exchange);
    size_t at = 0;
    for (struct item_header record; in->used - at >= sizeof record; at += sizeof record + record.length) {
      memcpy(&record, in->bytes + at, sizeof record);
      if (in->used - at - sizeof record < record.length) break;
      done |= obey(exchange, record, in->bytes + at + sizeof record);
    }
    if (at > 0) memmove(in->bytes, in->bytes + at, in->used -= at);
  }
}

static void run(struct exchange *exchange, enum call call, const long *args) {
  send_call(exchange->channel, call, args, exchange->waiting && exchange->waiting->watches_real);
  await_result(exchange);
}

/* A call in two halves, for a thread that waits for something real in between. */
void begin_call(struct channel *channel, enum call call, const long *args) { send_call(channel, call, args, true); }

long end_call(struct channel *channel, bool interrupts) {
  struct exchange exchange = {.channel = channel};
  if (interrupts) interrupt(&exchange);
  await_result(&exchange);
  return exchange.result;
}

long ask(enum call call, const long *args, struct waiting *waiting) {
  int saved_errno = errno;
  struct exchange exchange = {.channel = take_channel(), .waiting = waiting};
  struct _pthread_cleanup_buffer cleanup;
  _pthread_cleanup_push(&cleanup, drop_channel, exchange.channel);
  run(&exchange, call, args);
  _pthread_cleanup_pop(&cleanup, false);
  return_channel(exchange.channel);
  if (exchange.signal) raise(exchange.signal);
  if (exchange.result < 0 && exchange.result != RESULT_REAL) return fail(-exchange.result);
  errno = saved_errno;
  return exchange.result;
}

/* A call on a connection that is not in the pool yet. */
long ask_on(int fd, enum call call, const long *args) {
  struct channel channel = {.fd = fd};
  struct exchange exchange = {.channel = &channel};
  run(&exchange, call, args);
  release_buffer(&channel.out);
  release_buffer(&channel.in);
  return exchange.result;
}
