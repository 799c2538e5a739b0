interface Disk {
  readonly fs: typeof import("node:fs/promises");
  readonly path: typeof import("node:path");
}

/**
 * `fs` and `path`, for paths that an app gives at run time. They are not imported, because a
 * bundler that traces file access would then warn, and pack the app's whole project.
 */
export function disk(): Disk {
  return {
    fs: process.getBuiltinModule("node:fs/promises"),
    path: process.getBuiltinModule("node:path"),
  };
}
