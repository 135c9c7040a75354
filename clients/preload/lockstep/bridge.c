/*
 * A Node addon with the few system calls that Node offers only through its event loop, or not at all.
 * Each but map takes numbers and typed arrays, and returns the result or a negated errno.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Node-API is a stable ABI; declaring this much of it spares the need for Node's headers. */
typedef void *env, *value;
int napi_get_cb_info(env, void *info, size_t *count, value *args, value *self, void **data);
int napi_get_value_int32(env, value, int32_t *result);
int napi_get_typedarray_info(env, value, int *type, size_t *length, void **data, value *buffer, size_t *offset);
int napi_create_int32(env, int32_t number, value *result);
int napi_create_function(env, const char *name, size_t length, value (*)(env, void *), void *data, value *result);
int napi_create_external_arraybuffer(env, void *data, size_t size, void (*)(env, void *, void *), void *hint, value *);
int napi_set_named_property(env, value object, const char *name, value);

#define MAX_ARGS 6
#define CALL(name) {#name, SYS_##name}

static const struct {
  const char *name;
  long number;
} CALLS[] = {
    CALL(socket), CALL(bind),   CALL(listen), CALL(accept4), CALL(setsockopt),        CALL(sendto),
    {"readAt", SYS_read}, CALL(close),  CALL(ppoll),  CALL(getcpu),  CALL(sched_getaffinity), CALL(sched_setaffinity),
};

static value call(env env, void *info) {
  size_t count = MAX_ARGS;
  value given[MAX_ARGS], returned;
  void *number;
  long args[MAX_ARGS] = {0};
  napi_get_cb_info(env, info, &count, given, NULL, &number);
  for (size_t at = 0; at < count && at < MAX_ARGS; at++) {
    int32_t integer;
    void *address = NULL;
    if (napi_get_value_int32(env, given[at], &integer) == 0) args[at] = integer;
    else if (napi_get_typedarray_info(env, given[at], NULL, NULL, &address, NULL, NULL) == 0) args[at] = (long)address;
  }
  /* A fourth argument is an offset into the buffer, which spares making a view of it. */
  if ((long)number == SYS_read) args[1] += args[3];
  long result = syscall((long)number, args[0], args[1], args[2], args[3], args[4], args[5]);
  napi_create_int32(env, result < 0 ? -errno : result, &returned);
  return returned;
}

static void unmap(env env __attribute__((unused)), void *address, void *size) { munmap(address, (size_t)size); }

/* (fd, size): the file as an ArrayBuffer, or undefined. */
static value map(env env, void *info) {
  value given[2], buffer = NULL;
  int32_t fd = -1, size = 0;
  napi_get_cb_info(env, info, &(size_t){2}, given, NULL, NULL);
  napi_get_value_int32(env, given[0], &fd);
  napi_get_value_int32(env, given[1], &size);
  void *address = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (address != MAP_FAILED) napi_create_external_arraybuffer(env, address, size, unmap, (void *)(long)size, &buffer);
  return buffer;
}

static void export(env env, value exports, const char *name, value (*run)(void *, void *), long number) {
  value function;
  napi_create_function(env, name, SIZE_MAX, run, (void *)number, &function);
  napi_set_named_property(env, exports, name, function);
}

value napi_register_module_v1(env env, value exports) {
  for (size_t at = 0; at < sizeof CALLS / sizeof *CALLS; at++) export(env, exports, CALLS[at].name, call, CALLS[at].number);
  export(env, exports, "map", map, 0);
  return exports;
}
