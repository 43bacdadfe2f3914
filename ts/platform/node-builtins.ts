// Asked for at run time, Node's modules stay out of a bundler's sight, and only those in use are loaded.

export const fs = () => process.getBuiltinModule('node:fs');
export const paths = () => process.getBuiltinModule('node:path');
export const workerThreads = () => process.getBuiltinModule('node:worker_threads');
