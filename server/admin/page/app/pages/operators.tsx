/** @jsxImportSource preact */
/** The people who may use the console. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Operator, OperatorLogin, Role } from "../../../shapes.ts";
import { call, path } from "../core/call.ts";
import { ROLES, useMay } from "../core/session.ts";
import { sharedValue } from "../core/shared-value.ts";
import { Ask, Dialog, Opens, RoleNote } from "../parts/actions.tsx";
import { Input, Select } from "../parts/inputs.tsx";
import { Badge, Card, Facts, Heading } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { Time } from "../parts/words.tsx";

/** The server gives a password once only. So it stays until the operator has closed its dialog, wherever they go. */
const newLogin = sharedValue<OperatorLogin | undefined>(undefined);

function RoleField({ role, onChange }: { readonly role: Role; onChange(role: Role): void }): VNode {
  const options = Object.keys(ROLES);
  return (
    <Select
      label="Role"
      hint={`${ROLES[role]}.`}
      options={options}
      value={role}
      onChange={(role) => onChange(role as Role)}
    />
  );
}

function AddDialog({ close }: { close(): void }): VNode {
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("read");
  async function add(): Promise<string> {
    newLogin.set(await call<OperatorLogin>("operators", "POST", { name: name.trim(), role }));
    return `${name.trim()} is an operator now.`;
  }
  return (
    <Dialog title="Add an operator" confirm="Add" run={add} close={close}>
      <Input
        label="Name"
        hint="In small letters, such as maria or maria@example.com."
        value={name}
        onChange={setName}
      />
      <RoleField role={role} onChange={setRole} />
    </Dialog>
  );
}

function RoleDialog({ name, role: before, close }: Operator & { close(): void }): VNode {
  const [role, setRole] = useState(before);
  const save = (): Promise<string> =>
    call(path("operators", name, "role"), "PUT", { role }).then(() => `${name} has the role ${role} now.`);
  return (
    <Dialog title={`Change the role of ${name}`} confirm="Save" run={save} close={close}>
      <RoleField role={role} onChange={setRole} />
    </Dialog>
  );
}

function Actions(operator: Operator): VNode {
  const { name } = operator;
  async function reset(): Promise<string> {
    newLogin.set(await call<OperatorLogin>(path("operators", name, "password"), "POST", {}));
    return `${name} has a new password.`;
  }
  const remove = (): Promise<string> =>
    call(path("operators", name), "DELETE").then(() => `${name} is removed.`);
  return (
    <div class="row">
      <Opens label="Change role">{(close) => <RoleDialog {...operator} close={close} />}</Opens>
      <Ask label="New password" title={`Give ${name} a new password?`} run={reset}>
        <p>The one that they have stops working.</p>
      </Ask>
      <Ask label="Remove" look="danger" title={`Remove ${name}?`} run={remove}>
        <p>They can no longer log in. The audit keeps their name.</p>
      </Ask>
    </div>
  );
}

export function OperatorsPage(): VNode {
  const login = newLogin.use();
  return (
    <>
      <Heading
        title="Operators"
        about='Give each person a login of their own, so that the audit names them. The user "admin" is built in.'
      >
        <Opens label="Add an operator" needs="admin" look="main">
          {(close) => <AddDialog close={close} />}
        </Opens>
      </Heading>
      <RoleNote needs="admin" to="manage operators" />
      {useMay("admin") && (
        <Card>
          <Paged<Operator>
            route="operators"
            idOf={({ name }) => name}
            empty="Nobody has been added yet."
            columns={{
              Name: ({ name }) => <strong>{name}</strong>,
              Role: ({ role }) => <Badge>{role}</Badge>,
              Added: ({ createdAt, createdBy }) => (
                <>
                  <Time at={createdAt} /> by {createdBy}
                </>
              ),
              Actions: (operator) => <Actions {...operator} />,
            }}
          />
        </Card>
      )}
      <Card title="Roles">
        <Facts of={ROLES} />
      </Card>
      {login && (
        <Dialog title={`The password of ${login.name}`} close={() => newLogin.set(undefined)}>
          <p>Hand it over now. It is not shown again.</p>
          <code class="secret">{login.password}</code>
        </Dialog>
      )}
    </>
  );
}
