// The server's services, over gRPC-Web.
import { Code, ConnectError, createClient, type Interceptor } from "@connectrpc/connect";
import { createGrpcWebTransport } from "@connectrpc/connect-web";
import { Diagnostics } from "./gen/batten/v1/diagnostics_service_pb";
import { Geometry } from "./gen/batten/v1/geometry_service_pb";
import type { Model } from "./gen/batten/v1/model_pb";
import { Models } from "./gen/batten/v1/models_service_pb";
import { Terrain } from "./gen/batten/v1/terrain_service_pb";
import { authorization } from "./token";

const addToken: Interceptor = (next) => (request) => {
  for (const [name, value] of Object.entries(authorization())) request.header.set(name, value);
  return next(request);
};

const transport = createGrpcWebTransport({ baseUrl: location.origin, interceptors: [addToken] });
export const diagnostics = createClient(Diagnostics, transport);
export const geometry = createClient(Geometry, transport);
export const models = createClient(Models, transport);
export const terrain = createClient(Terrain, transport);

/** The very revision that `model` describes, as the subject of a request. */
export function stored(model: Model) {
  return {
    source: { case: "stored" as const, value: { name: model.name, revision: model.revision } },
  };
}

export function hasCode(error: unknown, code: Code): boolean {
  return error instanceof ConnectError && error.code === code;
}

/** Whether the server stopped, or the network between failed. */
export function isOutage(error: unknown): boolean {
  if (!(error instanceof ConnectError)) return false;
  // Fetch reports every network failure as a TypeError.
  return (
    error.code === Code.Unavailable ||
    error.cause instanceof TypeError ||
    /^(missing trailer|protocol error|premature end)/.test(error.rawMessage)
  );
}

export function inPlainWords(error: unknown): string {
  if (isOutage(error)) return "The server stopped answering. Try again when it is back.";
  if (hasCode(error, Code.Aborted)) return "The model has been changed elsewhere since.";
  const text = ConnectError.from(error).rawMessage;
  return text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1)) + ".";
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
