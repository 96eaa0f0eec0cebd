// The C library's locks. There is one task, so none has to wait.
#ifndef BROWNOUT_ESP_LOCK_H
#define BROWNOUT_ESP_LOCK_H

typedef int _lock_t;

#define _lock_init(lock) ((void)(lock))
#define _lock_init_recursive _lock_init
#define _lock_close(lock) ((void)(lock))
#define _lock_close_recursive _lock_close
#define _lock_acquire(lock) ((void)(lock))
#define _lock_acquire_recursive _lock_acquire
#define _lock_release(lock) ((void)(lock))
#define _lock_release_recursive _lock_release
#define _lock_try_acquire(lock) ((void)(lock), 0)

#endif
