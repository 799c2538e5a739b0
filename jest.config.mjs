export default {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  testPathIgnorePatterns: ["<rootDir>/test/interop/"],
  testTimeout: 60_000,
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2023" } }] },
  moduleNameMapper: {
    "^postwright$": "<rootDir>/src/index.ts",
    "^postwright/(\\w+)$": "<rootDir>/src/$1/index.ts",
  },
};
