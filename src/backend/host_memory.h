#ifndef DP_BACKEND_HOST_MEMORY_H
#define DP_BACKEND_HOST_MEMORY_H

/* The bytes that this node's processes may use: its RAM, or less under a control group's limit,
 * such as a batch system or a container sets. `root` is the directory that holds proc/ and sys/. */
double dp_host_memory(const char *root);

#endif
