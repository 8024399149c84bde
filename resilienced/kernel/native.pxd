# What the compiled loops see in place of native.py.

ctypedef int[::1] Ints
ctypedef unsigned short[::1] Shorts
ctypedef unsigned char[::1] Flags
ctypedef unsigned long long[::1] Words
ctypedef const unsigned long long[::1] ConstWords

cdef extern from *:
    """
    #define resilienced_highest_bit(word) (63 - __builtin_clzll(word))
    #define resilienced_prefetch(item) __builtin_prefetch(&(item))
    """
    int highest_bit "resilienced_highest_bit" (unsigned long long word) noexcept nogil
    void prefetch "resilienced_prefetch" (int item) noexcept nogil
