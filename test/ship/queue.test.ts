import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { describe, expect, test } from "vitest";
import { parseAddress } from "../../src/scale/queue/address.ts";
import { connect } from "../../src/scale/queue/connection.ts";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { background, LOG_CODE, logCase, MIXED, plainRun, start, until, verdicts } from "./support.ts";

const PASSWORD = "hunter2/#";

async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function startRedis(wanted = undefined) {
  const port = wanted ?? (await freePort());
  const args = ["--bind", "127.0.0.1", "--port", String(port), "--save", "", "--requirepass", PASSWORD];
  const server = background("redis-server", args, { cwd: scratch() });
  await until(() => server.output.includes("Ready to accept"));
  const ask = (...words) =>
    execFileSync("redis-cli", ["-h", "127.0.0.1", "-p", String(port), ...words], {
      env: { ...process.env, REDISCLI_AUTH: PASSWORD },
      encoding: "utf8",
    });
  return { server, port, ask, url: `redis://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}` };
}

/** A worker has an empty folder: all that it runs comes from the queue. */
async function startWorker(url, bootMilliseconds = 0, threads = 1) {
  const env = { BOOT_MILLISECONDS: String(bootMilliseconds), BROWNOUT_CACHE: "" };
  const worker = start(["worker", "--queue", url, `-j${threads}`, "-v", "--lease", "3s"], scratch(), env);
  await until(() => worker.output.includes("Serving"));
  return worker;
}

function queued(cwd, url, args) {
  const run = start(["run", ...args, "--queue", url, "--json", "queued.json"], cwd);
  return Object.assign(run, {
    result: async () => ({ status: await run.ended, verdicts: verdicts(join(cwd, "queued.json")) }),
  });
}

describe.skipIf(missing("redis-server", "redis-cli"))("a queue", () => {
  test("with two workers, of which one is killed, equals one plain run", async () => {
    const cwd = scratch({ "s.toml": MIXED });
    cpSync(join(ROOT, "starters/c"), cwd, { recursive: true });
    const args = ["s.toml", "store.toml", "-k"];
    const { url } = await startRedis();
    const [doomed, survivor] = await Promise.all([startWorker(url, 30_000), startWorker(url)]);
    const run = queued(cwd, url, args);
    await until(() => /^run /m.test(doomed.output));
    doomed.child.kill("SIGKILL");
    expect(await run.result()).toEqual(plainRun(cwd, args));
    expect(run.output).toContain("A worker was lost");
    survivor.child.kill("SIGINT");
    expect(await survivor.ended).toBe(130);
    expect(run.output + doomed.output + survivor.output + readFileSync(join(cwd, "queued.json"))).not.toContain(
      "hunter2",
    );
  });

  test("splits one search, and finds the same first failure and the same cuts", async () => {
    const cwd = scratch({ "s.toml": LOG_CODE + logCase("deep", `schedules = ["2"]`) });
    const { url } = await startRedis();
    const workers = await Promise.all([startWorker(url, 8, 2), startWorker(url, 8, 2)]);
    for (const flags of [[], ["-DBUG=20"], ["-DBUG=26", "--no-prune"]]) {
      for (const worker of workers) worker.output = "";
      expect(await queued(cwd, url, ["s.toml", ...flags]).result()).toEqual(plainRun(cwd, ["s.toml", ...flags]));
      expect(workers.map(({ output }) => output).join("")).toContain("part ");
    }
  });

  test("goes on with a split search after its run is interrupted, a worker leaves and the server restarts", async () => {
    const cwd = scratch({ "s.toml": LOG_CODE + logCase("deep", `schedules = ["2"]\ndefines.BUG = 27`) });
    const { url, port, server } = await startRedis();
    const [leaver, stayer] = await Promise.all([startWorker(url, 20), startWorker(url, 20)]);
    const first = queued(cwd, url, ["s.toml"]);
    await until(() => /depth 2, part 3/.test(leaver.output + stayer.output));
    first.child.kill("SIGINT");
    expect(await first.ended).toBe(130);
    [leaver.output, stayer.output] = ["", ""];
    const second = queued(cwd, url, ["s.toml", "--resume"]);
    await until(() => leaver.output.includes("run "));
    leaver.child.kill("SIGTERM");
    await leaver.ended;
    server.child.kill("SIGKILL");
    await server.ended;
    await startRedis(port);
    expect(await second.result()).toEqual(plainRun(cwd, ["s.toml"]));
    expect(second.output).toContain("1 under way");
  });

  test("waits for a worker, reports a hang, sends an image, and leaves no task behind", async () => {
    const cases = `[cases.hangs]\ncode = "for (;;);"\n[cases.reads]\ncode = "const b = new Uint8Array(1); bd.read(0, 0, b); assert.equal(b[0], 7);"`;
    const cwd = scratch({ "s.toml": `geometries = ["nor"]\n${cases}`, "start.img": Buffer.alloc(4096, 7) });
    const { url, ask } = await startRedis();
    const run = queued(cwd, url, ["s.toml", "-k", "--timeout", "2", "--image", "start.img"]);
    await until(() => run.output.includes("Waiting for a worker"));
    await startWorker(url);
    const failures = [{ case: "hangs", message: expect.stringContaining("hang") }];
    expect(await run.result()).toMatchObject({ status: 1, verdicts: { passed: 1, failures } });
    expect(ask("keys", "*")).not.toMatch(/wanted|tasks:[0-9a-f]{16}/);
  });

  test("fuzzes as this machine would", async () => {
    const { url } = await startRedis();
    const worker = await startWorker(url, 0, 2);
    const args = ["fuzz", "--adapter", "fat", "--seed", "1", "--runs", "12", "--max-bugs", "1", "--json", "-"];
    const [here, there] = [["-j1"], ["--queue", url]].map((flags) => {
      const { failures, workloads, cuts } = JSON.parse(brownout([...args, ...flags], { cwd: scratch() }).stdout);
      return { failures, workloads, cuts };
    });
    expect(there).toEqual(here);
    expect(here.cuts).toBeGreaterThan(0);
    await until(() => /^fuzz explore/m.test(worker.output));
  });

  test("carries an image that is larger than the server's limit for one value", async () => {
    const image = Buffer.concat(
      Array.from({ length: 48 }, (_, i) => createHash("shake128", { outputLength: 65536 }).update(`${i}`).digest()),
    );
    const code = `assert.equal(Buffer.from(bd.toImage()).readUint32LE(${image.length - 4}), ${image.readUint32LE(image.length - 4)});`;
    const cwd = scratch({ "s.toml": `geometries = ["w25q128"]\n[cases.a]\ncode = "${code}"`, "disk.img": image });
    const { url, ask } = await startRedis();
    for (const limit of ["proto-max-bulk-len", "client-query-buffer-limit"])
      expect(ask("config", "set", limit, "1mb")).toBe("OK\n");
    await startWorker(url);
    expect(await queued(cwd, url, ["s.toml", "-Pnone", "--image", "disk.img"]).result()).toMatchObject({
      status: 0,
      verdicts: { failed: 0 },
    });
  });

  test("that cannot be used is an error which does not show the password", async () => {
    const cwd = scratch({ "s.toml": MIXED });
    const { url, port, server } = await startRedis();
    const refusal = (cause, ...args) => {
      const { status, output } = brownout(args, { cwd });
      expect([status, output]).toEqual([2, expect.stringContaining(cause)]);
      expect(output).not.toContain("hunter");
    };
    refusal("WRONGPASS", "run", "s.toml", "--queue", `redis://:hunter3@127.0.0.1:${port}`);
    refusal("WRONGPASS", "worker", "--queue", `redis://:hunter3@127.0.0.1:${port}`);
    refusal("percent-encode", "worker", "--queue", `redis://:${PASSWORD}@127.0.0.1:${port}`);
    refusal("queue", "worker", url);
    refusal("queue", "worker");
    refusal("cannot be used with --queue", "run", "s.toml", "--queue", url, "-t", "trace");
    server.child.kill("SIGKILL");
    await server.ended;
    refusal("ECONNREFUSED", "run", "s.toml", "--queue", url);
  });
});

test("an address has no default host, and may take its password from the environment", () => {
  for (const text of ["", "redis://", "redis:///1", "redis://:pw@", "queue.invalid:6379", "http://queue.invalid"])
    expect(() => parseAddress(text)).toThrow("expected redis://");
  expect(parseAddress(" rediss://me@[::1]:7000/2 ", "secret")).toEqual({
    shown: "rediss://[::1]:7000/2",
    options: { host: "::1", port: 7000, db: 2, username: "me", password: "secret", tls: {} },
  });
});

test("rediss:// sends the host as the server name", async () => {
  const names = [];
  const SNICallback = (name, done) => {
    names.push(name);
    done(new Error("no certificate"));
  };
  const server = createTlsServer({ SNICallback });
  await new Promise((resolve) => server.listen(0, "localhost", resolve));
  await expect(connect(parseAddress(`rediss://localhost:${server.address().port}`))).rejects.toThrow("the queue at");
  server.close();
  expect(names[0]).toBe("localhost");
});
