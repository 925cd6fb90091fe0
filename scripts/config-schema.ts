// Writes config.schema.json: npx tsx scripts/config-schema.ts
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { z } from 'zod'
import { configFileSchema } from '../collector/base/config/config.ts'
import { packageRoot } from '../collector/base/package-root.ts'

export const schemaPath = join(packageRoot, 'config.schema.json')

/** The config file as a JSON Schema, in the draft that editors know best. */
export function configJsonSchema(): string {
  const schema = z.toJSONSchema(configFileSchema, { io: 'input', target: 'draft-7' })
  for (const setting of Object.values(schema.properties ?? {})) {
    if (typeof setting !== 'object') continue
    if (setting.variesByUser) delete setting.default
    // These describe the setting's flag.
    delete setting.value
    delete setting.repeatable
    delete setting.variesByUser
  }
  return `${JSON.stringify({ title: 'didtrace config file', ...schema }, null, 2)}\n`
}

if (process.argv[1] === import.meta.filename) writeFileSync(schemaPath, configJsonSchema())
