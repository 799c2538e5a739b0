import { cert } from "../../../support/certificate";
import { failure, note } from "../../../support/judges";
import { atFirst, scriptedServer, STALL } from "../../../support/scripted-server";
import { httpServer, senderFor } from "../../../support/servers";

const auth = { user: "sam@example.com", pass: "hunter2" };
const tlsOptions = { ca: cert };
const tokenIn = (line) =>
  /Bearer (\w+)/.exec(Buffer.from(line.split(" ")[2], "base64").toString())[1];

const tokenEndpoint = (grantFor) =>
  httpServer((body) => ({ body: grantFor(new URLSearchParams(body)) }));

/** Like Microsoft 365: logins are offered only after STARTTLS. */
const tokenServer = (isValid, refusal = "535 Expired") =>
  scriptedServer(
    {
      AUTH: ({ line }) => (isValid(tokenIn(line)) ? undefined : refusal),
      OTHER: () => "535 Expired",
    },
    { afterTls: ["AUTH LOGIN XOAUTH2"] },
  );

test.each(["535 Expired", "334 eyJzdGF0dXMiOiI0MDEifQ=="])(
  "after %j a token function is asked for a fresh token, and a fixed token fails",
  async (refusal) => {
    const server = await tokenServer((token) => token === "fresh", refusal);
    const tokens = ["stale", "fresh"];
    await senderFor(server, {
      auth: { user: auth.user, accessToken: async () => tokens.shift() },
      tlsOptions,
    }).send(note());
    expect(
      await failure(
        senderFor(server, { auth: { user: auth.user, accessToken: "fixed" }, tlsOptions }).send(
          note(),
        ),
      ),
    ).toMatchObject({ code: "auth" });
    expect(server.sent("AUTH").map(tokenIn)).toEqual(["stale", "fresh", "fixed"]);
  },
);

test("a token function that throws or hangs settles the send", async () => {
  const server = await tokenServer(() => true);
  const send = (accessToken) =>
    failure(
      senderFor(server, {
        auth: { user: auth.user, accessToken },
        tlsOptions,
        timeouts: { socketMs: 300 },
        retry: { attempts: 1 },
      }).send(note()),
    );
  expect(await send(() => Promise.reject(new Error("vault is sealed")))).toMatchObject({
    code: "auth",
    message: expect.stringContaining("vault is sealed"),
  });
  expect((await send(() => new Promise(() => undefined))).code).toBe("timeout");
});

test("a token is dropped though the server hangs up on refusing it", async () => {
  let issued = 0;
  const accessUrl = await tokenEndpoint(() => ({
    access_token: `token${++issued}`,
    expires_in: 3600,
  }));
  const server = await scriptedServer(
    {
      AUTH: ({ line }) => (tokenIn(line) === "token1" ? "334 e30=" : undefined),
      OTHER: ({ socket }) => (socket.end("535 Expired\r\n"), STALL),
    },
    { afterTls: ["AUTH XOAUTH2"] },
  );
  const oauth = { user: auth.user, clientId: "app", refreshToken: "r", accessUrl };
  expect((await senderFor(server, { auth: oauth, tlsOptions }).send(note())).attempts).toBe(1);
  expect(server.received).toMatchObject([{ connection: 2 }]);
});

test("a refresh token is exchanged once, and again when the access token is refused", async () => {
  const requests = [];
  const accessUrl = await tokenEndpoint((form) => {
    requests.push(String(form));
    return { access_token: `token${requests.length}`, expires_in: 3600 };
  });
  let valid = "token1";
  const server = await tokenServer((token) => token === valid);
  const sender = senderFor(server, {
    auth: { user: auth.user, clientId: "app", clientSecret: "s", refreshToken: "r", accessUrl },
    tlsOptions,
    pool: { maxIdle: 0 },
  });
  await sender.send(note());
  await sender.send(note());
  valid = "token2";
  await sender.send(note());
  expect(server.sent("AUTH").map(tokenIn)).toEqual(["token1", "token1", "token1", "token2"]);
  expect(requests).toEqual(Array(2).fill(expect.stringContaining("refresh_token=r")));
});

test("a temporary error in getting or showing a token is retried", async () => {
  const server = await scriptedServer(
    { AUTH: atFirst("334 e30="), OTHER: () => "454 Later" },
    { afterTls: ["AUTH XOAUTH2"] },
  );
  const accessToken = jest.fn().mockRejectedValueOnce(new Error("503")).mockResolvedValue("token");
  expect(
    (await senderFor(server, { auth: { user: auth.user, accessToken }, tlsOptions }).send(note()))
      .attempts,
  ).toBe(3);
});

test.each([
  ["invalid_grant", false],
  ["invalid_client", false],
  ["invalid_resource", false],
  ["unauthorized_client", false],
  ["access_denied", false],
  ["temporarily_unavailable", true],
  ["server_error", true],
])("%s from a token endpoint or a token function is retryable: %s", async (error, retryable) => {
  const server = await tokenServer(() => true);
  const accessUrl = await tokenEndpoint(() => ({ error }));
  const accessToken = () => Promise.reject(new Error(`The request failed with ${error}`));
  for (const source of [{ clientId: "app", refreshToken: "r", accessUrl }, { accessToken }]) {
    const sender = senderFor(server, { auth: { user: auth.user, ...source }, tlsOptions });
    await expect(sender.verify()).rejects.toMatchObject({ code: "auth", retryable });
  }
});

test("a rotated refresh token is used next, and the app hears of it", async () => {
  const used = [];
  const accessUrl = await tokenEndpoint((form) => {
    used.push(form.get("refresh_token"));
    return { access_token: "token", expires_in: 1, refresh_token: `r${used.length}` };
  });
  const onRefreshToken = jest.fn();
  const sender = senderFor(await tokenServer(() => true), {
    auth: { user: auth.user, clientId: "app", refreshToken: "r0", accessUrl, onRefreshToken },
    tlsOptions,
    pool: { maxIdle: 0 },
  });
  await sender.send(note());
  await sender.send(note());
  expect(used).toEqual(["r0", "r1"]);
  expect(onRefreshToken.mock.calls).toEqual([["r1"], ["r2"]]);
});

test("the token endpoint gets the bare content type, and a URL's credentials as Basic", async () => {
  const seen = [];
  const url = await httpServer((_body, { headers }) => {
    seen.push([headers["content-type"], headers.authorization]);
    return { body: { access_token: "token" } };
  });
  const accessUrl = url.replace("//", "//id:se%40cret@");
  const oauth = { user: auth.user, clientId: "app", refreshToken: "r", accessUrl };
  await senderFor(await tokenServer(() => true), { auth: oauth, tlsOptions }).send(note());
  expect(seen).toEqual([["application/x-www-form-urlencoded", `Basic ${btoa("id:se@cret")}`]]);
});
