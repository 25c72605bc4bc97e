/** The routes under `/admin/api/operators`, and `/admin/api/me`. */
import { quote } from "../../shared/errors.ts";
import type { Audit } from "./audit.ts";
import { BUILT_IN, type Operators } from "./operators.ts";
import { bodyField, bodyFields, invalid, json } from "./requests.ts";
import { callerOf, ROLES } from "./roles.ts";
import type { Routes } from "./routes.ts";
import type { Me, Role } from "./shapes.ts";

/** One spelling for each name, so that no operator can pass for another in the audit. */
function nameOf(name: unknown): string {
  if (name === BUILT_IN) invalid(`"${BUILT_IN}" is built in: it has the role "admin", and ADMIN_PASSWORD.`);
  if (typeof name === "string" && /^[a-z0-9][a-z0-9_.@+-]{0,63}$/.test(name)) return name;
  return invalid(
    `${quote(name)} is no operator's name, which has up to 64 small letters, digits and "_.@+-", and starts with a letter or digit.`,
  );
}

function roleOf(role: unknown): Role {
  return (
    ROLES.find((each) => each === role) ??
    invalid(`"role" is one of ${ROLES.join(", ")}, not ${quote(role)}.`)
  );
}

export function operatorRoutes(api: Routes, operators: Operators, audit: Audit): void {
  api.get(
    "/me",
    "read",
    json((request): Me => {
      const { name, role } = callerOf(request);
      return { name, role };
    }),
  );
  api.get(
    "/operators",
    "admin",
    json(async () => ({ found: await operators.list(), more: false })),
  );
  api.post(
    "/operators",
    "admin",
    json(async (request) => {
      const body = await bodyFields(request, ["name", "role"]);
      const [name, role] = [nameOf(body.name), roleOf(body.role)];
      return audit(request, { action: "add-operator", detail: { name, role } }, () =>
        operators.add(name, role, callerOf(request).name),
      );
    }),
  );
  api.put(
    "/operators/:name/role",
    "admin",
    json(async (request) => {
      const [name, role] = [nameOf(request.params.name), roleOf(await bodyField(request, "role"))];
      return audit(request, { action: "set-role", detail: { name, role } }, () =>
        operators.setRole(name, role),
      );
    }),
  );
  api.post(
    "/operators/:name/password",
    "admin",
    json((request) => {
      const name = nameOf(request.params.name);
      return audit(request, { action: "reset-password", detail: { name } }, () =>
        operators.resetPassword(name),
      );
    }),
  );
  api.delete(
    "/operators/:name",
    "admin",
    json(async (request) => {
      const name = nameOf(request.params.name);
      await audit(request, { action: "remove-operator", detail: { name } }, () => operators.remove(name));
      return {};
    }),
  );
}
