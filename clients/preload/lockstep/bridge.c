/*
 * A Node addon with the few system calls that Node offers only through its event loop, or not at all.
 * Each takes numbers and typed arrays, and returns the result or a negated errno.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Node-API is a stable ABI; declaring this much of it spares the need for Node's headers. */
typedef void *env, *value;
int napi_get_cb_info(env, void *info, size_t *count, value *args, value *self, void **data);
int napi_get_value_int32(env, value, int32_t *result);
int napi_get_typedarray_info(env, value, int *type, size_t *length, void **data, value *buffer, size_t *offset);
int napi_create_int32(env, int32_t number, value *result);
int napi_create_function(env, const char *name, size_t length, value (*)(env, void *), void *data, value *result);
int napi_set_named_property(env, value object, const char *name, value);

#define MAX_ARGS 6
#define CALL(name) {#name, SYS_##name}

static const struct {
  const char *name;
  long number;
} CALLS[] = {
    CALL(socket), CALL(bind),   CALL(listen), CALL(accept4), CALL(setsockopt),        CALL(sendto),
    CALL(read),   CALL(close),  CALL(ppoll),  CALL(getcpu),  CALL(sched_getaffinity), CALL(sched_setaffinity),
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
  long result = syscall((long)number, args[0], args[1], args[2], args[3], args[4], args[5]);
  napi_create_int32(env, result < 0 ? -errno : result, &returned);
  return returned;
}

value napi_register_module_v1(env env, value exports) {
  for (size_t at = 0; at < sizeof CALLS / sizeof *CALLS; at++) {
    value function;
    napi_create_function(env, CALLS[at].name, SIZE_MAX, call, (void *)CALLS[at].number, &function);
    napi_set_named_property(env, exports, CALLS[at].name, function);
  }
  return exports;
}
