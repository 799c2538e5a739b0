import { availableParallelism } from "node:os";

// The AWS client, which one test uses, would warn of the coming end of its support for Node 20.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

export default {
  // Much of the time goes to waiting for sockets, so two cores can carry three workers.
  maxWorkers: Math.max(3, availableParallelism() - 1),
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  testPathIgnorePatterns: ["<rootDir>/test/interop/"],
  testTimeout: 60_000,
  // arktype comes only as an ES module.
  transformIgnorePatterns: ["/node_modules/(?!arktype|@ark|arkregex)"],
  transform: { "\\.ts$|node_modules/.*\\.js$": ["@swc/jest", { jsc: { target: "es2023" } }] },
  moduleNameMapper: {
    "^postwright$": "<rootDir>/src/index.ts",
    "^postwright/(\\w+)$": "<rootDir>/src/$1/index.ts",
    // TypeScript wants the ending ".js" in an `import()` of our own source.
    "^\\./from/plugins\\.js$": "./from/plugins",
  },
};
