/** Every use of a private member of `express`: its list of routes. Read this file again when that package is upgraded. */
import express, { type Express } from "express";
import { requireMembers } from "../../shared/private-members.ts";

interface Layer {
  /** Middleware that was added without a path. */
  readonly slash: boolean;
  readonly rawPath: unknown;
  readonly route?: { readonly methods: Record<string, boolean | undefined> };
  /** A router has a stack of its own. */
  readonly handle: { readonly stack?: readonly Layer[] };
  match(path: string): { readonly path: string } | false;
}

const layersOf = (app: Express): readonly Layer[] => app.router.stack as unknown as Layer[];

function takes({ route }: Layer, method: string): boolean {
  const { methods } = route!;
  // Express answers OPTIONS for every route, and HEAD as it answers GET.
  return Boolean(
    methods._all || methods[method] || method === "options" || (method === "head" && methods.get),
  );
}

function find(layers: readonly Layer[], method: string, path: string, isWithinPath: boolean): boolean {
  return layers.some((layer) => {
    const match = layer.match(path);
    if (!match) return false;
    if (layer.route) return takes(layer, method);
    const hasPath = isWithinPath || !layer.slash;
    const { stack } = layer.handle;
    return stack ? find(stack, method, path.slice(match.path.length) || "/", hasPath) : hasPath;
  });
}

/** Whether the app has a route for this request, or middleware under a path that covers it. Nothing runs. */
export function hasRoute(app: Express, method: string, path: string): boolean {
  try {
    return find(layersOf(app), method.toLowerCase(), path, false);
  } catch (error) {
    // The path fits a route, and a parameter in it has a broken %-escape.
    if (error instanceof URIError) return true;
    throw error;
  }
}

export interface WrittenRoute {
  /** With the paths of the routers that it is in. */
  readonly path: string;
  takes(method: string): boolean;
}

function list(layers: readonly Layer[], prefix: string): WrittenRoute[] {
  return layers.flatMap((layer) =>
    [layer.rawPath].flat().flatMap((written): WrittenRoute[] => {
      if (typeof written !== "string") return [];
      const path = prefix + written.replace(/\/+$/, "");
      if (layer.route) return [{ path, takes: (method) => takes(layer, method.toLowerCase()) }];
      return layer.handle.stack ? list(layer.handle.stack, path) : [{ path, takes: () => true }];
    }),
  );
}

/** The app's routes and middleware by the paths that were written for them, except regular expressions. */
export function writtenRoutes(app: Express): WrittenRoute[] {
  return list(layersOf(app), "");
}

export function checkExpress(): void {
  const app = express().use(
    "/outer",
    express.Router().get("/inner", () => {}),
  );
  const [outer] = (layersOf(app) as readonly Partial<Layer>[] | undefined) ?? [];
  // Express's routes are those of the package "router".
  requireMembers("router", {
    stack: outer !== undefined,
    "a layer's slash": outer?.slash === false,
    "a layer's rawPath": outer?.rawPath === "/outer",
    "a layer's match": typeof outer?.match === "function",
    "a route's methods": outer?.handle?.stack?.[0]?.route?.methods?.get === true,
  });
}
