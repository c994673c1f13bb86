import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { clientOf, listen, serve } from "../support/serve.js";

const FILE = `#api POST /echo { return @request.body }\n#api /who/{name} { return [@params.name, @request.ip] }`;

test.each([
  ["alone", []],
  ["after its body parsers", [express.json(), express.urlencoded({ extended: true })]],
])("the listener is mounted in Express, %s", async (_, parsers) => {
  const globals = [Request, Response];
  const { app } = await serve(FILE);
  const outer = express();
  outer.use("/tusk", ...parsers, app.listener);
  outer.get("/tusk/own", (_request: unknown, response: any) => response.send("express"));
  const client = clientOf((await listen(outer)).url);
  const echo = async (init: RequestInit) => (await client.fetch("/tusk/echo", { method: "POST", ...init })).json();

  expect(await (await client.fetch("/tusk/who/ann")).json()).toEqual(["ann", "127.0.0.1"]);
  expect(await echo({ headers: { "content-type": "application/json" }, body: '{ "a": [1] }' })).toEqual({ a: [1] });
  expect(await echo({ body: new URLSearchParams("a[b]=1&c=2&c=3") })).toEqual({ a: { b: "1" }, c: ["2", "3"] });
  expect(await (await client.fetch("/tusk/own")).text()).toBe("express");
  expect([Request, Response]).toEqual(globals);
});

test("fetch is mounted in Hono", async () => {
  const { app } = await serve(FILE);
  const outer = new Hono().mount("/tusk", app.fetch);
  const client = clientOf((await listen(getRequestListener(outer.fetch, { overrideGlobalObjects: false }))).url);
  expect(await (await client.fetch("/tusk/who/ann")).json()).toEqual(["ann", "127.0.0.1"]);
  const direct = await app.fetch(new Request("http://localhost/echo", { method: "POST", body: "text" }));
  expect([direct.constructor, await direct.json()]).toEqual([Response, "text"]);
});
