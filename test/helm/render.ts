import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { parseAllDocuments } from 'yaml'

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look at whatever was rendered
export type Manifest = any

const INSTALLED = '.cache/helm/bin/helm'

export async function helm(args: string[], input = ''): Promise<string> {
  const running = promisify(execFile)(existsSync(INSTALLED) ? INSTALLED : 'helm', args)
  running.child.stdin?.on('error', () => {}).end(input)
  return (await running).stdout
}

export async function render(values: object, ...flags: string[]): Promise<Manifest[]> {
  const text = await helm(['template', 'didtrace', 'helm/didtrace', '--values', '-', ...flags], JSON.stringify(values))
  return parseAllDocuments(text).flatMap((document) => document.toJS() ?? [])
}

/** Does the kubelet's part for a workload's container: gives its arguments and variables, and mounts its volumes under `root`. */
export function mount(
  manifests: Manifest[],
  name: string,
  root: string,
): { args: string[]; env: Record<string, string> } {
  const find = (kind: string, wanted: string) =>
    manifests.find((one) => one.kind === kind && one.metadata.name === wanted)
  const { containers, volumes } = (find('StatefulSet', name) ?? find('Deployment', name)).spec.template.spec
  const [{ args, env, volumeMounts }] = containers
  for (const { name: volume, mountPath } of volumeMounts) {
    mkdirSync(join(root, mountPath), { recursive: true })
    const source = volumes.find((one: Manifest) => one.name === volume)?.configMap
    for (const [file, text] of Object.entries<string>(source ? find('ConfigMap', source.name).data : {}))
      writeFileSync(join(root, mountPath, file), text)
  }
  const inMount = new RegExp(
    `(?<=["=])(${volumeMounts.map(({ mountPath }: Manifest) => mountPath).join('|')})(?=["/])`,
    'g',
  )
  const container = JSON.parse(JSON.stringify({ args, env }).replace(inMount, (path) => join(root, path)))
  const variables: Record<string, string> = {}
  for (const { name: variable, value, valueFrom } of container.env) {
    const secret = valueFrom && find('Secret', valueFrom.secretKeyRef.name).data[valueFrom.secretKeyRef.key]
    variables[variable] = secret
      ? Buffer.from(secret, 'base64').toString()
      : value.replace(/\$\((\w+)\)/g, (_: string, earlier: string) => variables[earlier])
  }
  return { args: container.args, env: variables }
}
