/** The only way to add a route behind the gate, so none can be added without the role that it needs. */
import { Router, type ErrorRequestHandler, type RequestHandler } from "express";
import { requireRole } from "./roles.ts";
import type { Role } from "./shapes.ts";

type Method = "get" | "post" | "put" | "delete";

export class Routes {
  readonly #router = Router();
  /** The role of each route, such as `GET /jobs/:id`. */
  readonly roles = new Map<string, Role>();
  readonly handler: RequestHandler = (request, response, next) => this.#router(request, response, next);
  readonly get = this.#adder("get");
  readonly post = this.#adder("post");
  readonly put = this.#adder("put");
  readonly delete = this.#adder("delete");

  /** Serves a page's files, which every operator may read. Other methods than GET and HEAD never reach `serve`. */
  files(path: string, serve: RequestHandler): this {
    this.#router.use(path, requireRole("read"), (request, response, next) =>
      ["GET", "HEAD"].includes(request.method) ? serve(request, response, next) : next(),
    );
    return this;
  }

  onError(path: string, handler: ErrorRequestHandler): void {
    this.#router.use(path, handler);
  }

  #adder(method: Method) {
    return (path: string, role: Role, ...handlers: RequestHandler[]): void => {
      this.roles.set(`${method.toUpperCase()} ${path}`, role);
      this.#router[method](path, requireRole(role), ...handlers);
    };
  }
}
