# What the compiled loops see in place of native.py.

ctypedef int[::1] Ints
ctypedef long long[::1] Longs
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

# The packed fields. native.py explains them, and must have the same values.
cdef enum:
    NODE_FIELDS = 3
    TURN = 0
    DEGREE = 0
    PARENT = 1
    PARENT_LINK = 2

    SPARE_FIELDS = 3
    SPARE_TURN = 0
    SPARE_A = 1
    SPARE_B = 2

    SLOTS = 64
    SLOT_BITS = 6

    UNSIGNED = 0
    SIGNED = 1
    FLOAT = 2

    FORWARD = 0
    BACKWARD = 1

    NO_PATH = -1
    OVER_BUDGET = -2
