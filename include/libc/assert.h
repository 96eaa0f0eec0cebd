/* assert for sources. As the standard asks, it may be included again, and follows NDEBUG each time. */
#undef assert

#if defined(NDEBUG)
#define assert(condition) ((void)0)
#elif defined(BROWNOUT_SHOWS_OPERANDS_)
#define assert(condition) \
    ((void)sizeof(::brownout::NoBitFields() <= condition), \
     ::brownout::holds(::brownout::Capture() <= condition) ? (void)0 : BROWNOUT_FAIL_(#condition))
#else
/* C gives a macro no way to reach the two sides of a comparison. */
#define assert(condition) ((condition) ? (void)0 : BROWNOUT_FAIL_(#condition))
#endif

#if !defined(__cplusplus) && !defined(static_assert) && __STDC_VERSION__ >= 201112L && __STDC_VERSION__ < 202311L
#define static_assert _Static_assert
#endif
