#ifndef DP_BACKEND_HOST_MEMORY_H
#define DP_BACKEND_HOST_MEMORY_H

/* The bytes that this node's processes may use: its RAM, or less under a control group's limit,
 * such as a batch system or a container sets. */
double dp_host_memory(void);

#endif
