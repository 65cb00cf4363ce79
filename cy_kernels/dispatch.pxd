cdef extern from "table.h":
    struct vq_table:
        # Each family's module casts its own member to the struct that its header declares.
        const void *compare
        const void *filtering
        const void *markers
        const void *pyramid
        const void *sketch
        const void *unpack


cdef const vq_table *table() except NULL
