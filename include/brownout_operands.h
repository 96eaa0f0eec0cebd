// Shows both sides of a failed comparison in C++. Some valid conditions do not compile in this form. The engine then
// compiles that file again with BROWNOUT_PLAIN_ASSERT, and its checks show only their text.
#define BROWNOUT_SHOWS_OPERANDS_

namespace brownout {
template <class T> void note(T *const &x, int) { brownout_note_integer('p', (int64_t)(uintptr_t)x); }
inline void note(const double &x, int) { brownout_note_real(x); }
inline void note(const float &x, int) { brownout_note_real(x); }
template <class T> auto note(const T &x, int) -> decltype((void)static_cast<int64_t>(x)) {
    brownout_note_integer((int64_t)x < 0 && (sizeof(T) < 8 || __is_same(T, int64_t)) ? 's' : 'u', (int64_t)x);
}
template <class T> void note(const T &x, long) { brownout_note_bytes('b', &x, sizeof x); }

// NULL and 0 are plain integers once they have been passed to a function.
template <class Other, class T> constexpr const T &beside(const Other &, const T &x) { return x; }
template <class Other> constexpr Other *beside(Other *const &, const int &) { return nullptr; }
template <class Other> constexpr Other *beside(Other *const &, const long &) { return nullptr; }

template <class A, class B, class Holds> constexpr bool compare(const A &a, const B &b, Holds holds) {
    return holds(beside(b, a), beside(a, b)) || (note(a, 0), note(b, 0), false);
}

// In a source, `assert(a == b)` is `Capture() <= a == b`, in which `Capture() <= a` binds first.
template <bool> struct OnlyIf {};
template <> struct OnlyIf<true> { using Type = int; };
template <class T> constexpr bool is_object = __is_class(T) || __is_union(T);
template <class T> constexpr bool is_object<T &> = is_object<T>;
template <class T> using IfObject = typename OnlyIf<is_object<T>>::Type;
template <class T> using IfScalar = typename OnlyIf<!is_object<T>>::Type;

template <class A, class B> struct Compared {
    A left;
    B right;
    bool holds;
    constexpr explicit operator bool() const { return holds; }
};

#define BROWNOUT_COMPARISONS_(each) each(==) each(!=) each(<) each(<=) each(>) each(>=)
#define BROWNOUT_BITWISE_(each) each(&) each(|) each(^)
#define BROWNOUT_COMPARISON_(op) \
    template <class B, IfScalar<B> = 0, class = decltype(A() op B())> \
    constexpr Compared<A, B> operator op(B right) const { return {left, right, left op right}; } \
    constexpr Compared<A, A> operator op(decltype(nullptr)) const { return {left, nullptr, left op nullptr}; }
#define BROWNOUT_OPERATION_(op) \
    template <class B, IfScalar<B> = 0> constexpr auto operator op(B right) const { return left op right; }

template <class A> struct Operand {
    const A left;
    BROWNOUT_COMPARISONS_(BROWNOUT_COMPARISON_)
    BROWNOUT_BITWISE_(BROWNOUT_OPERATION_)
    constexpr explicit operator bool() const { return bool(left); }
};

// An object of a class passes through, and meets its own operators just as it would have.
struct Capture {
    template <class A, IfScalar<A> = 0> constexpr Operand<A> operator<=(A left) { return {left}; }
    template <class A, IfObject<A> = 0> constexpr A &&operator<=(A &&left) { return static_cast<A &&>(left); }
};

// A copy of an unsigned bit-field compares as unsigned, where the field compares as an int. No such reference binds to one.
#define BROWNOUT_REFERENCE_(op) \
    template <class T> NoBitFields operator op(const volatile T &); \
    template <class T> NoBitFields operator op(const volatile T &&);
struct NoBitFields {
    BROWNOUT_COMPARISONS_(BROWNOUT_REFERENCE_)
    BROWNOUT_BITWISE_(BROWNOUT_REFERENCE_)
    explicit operator bool() const;
};

template <class T> constexpr bool holds(T &&condition) { return static_cast<T &&>(condition) ? true : false; }
template <class A, class B> constexpr bool holds(Compared<A, B> compared) {
    return compared.holds || (note(compared.left, 0), note(compared.right, 0), false);
}
}

#define BROWNOUT_COMPARE(text, a, op, b) BROWNOUT_CHECK(text, brownout::compare((a), (b), \
    [](const auto &left, const auto &right) { return left op right; }))
