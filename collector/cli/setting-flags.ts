import { Option, type Command } from 'commander'
import { loadConfig, type Config, type Flags } from '../base/config/config.ts'
import { settingSchemas, type SettingName } from '../base/config/settings.ts'

/** Gives a command `--config` and these settings as flags, and returns the function that reads its configuration. */
export function addSettingFlags(command: Command, names: SettingName[]): () => Config {
  const options = new Map<keyof Flags, Option>([['config', new Option('--config <file>', 'A YAML file of settings')]])
  for (const name of names) {
    const schema = settingSchemas[name]
    const { value, description, repeatable } = schema.meta() as {
      value?: string
      description: string
      repeatable?: boolean
    }
    const fallback =
      'defaultValue' in schema.def && typeof schema.def.defaultValue !== 'object' && schema.def.defaultValue
    const option = new Option(
      value ? `--${name} <${value}>` : `--${name}`,
      fallback ? `${description} (default: ${fallback})` : description,
    )
    if (repeatable) option.argParser((next: string, earlier?: string) => (earlier ? `${earlier},${next}` : next))
    options.set(name, option)
  }
  for (const option of options.values()) command.addOption(option)
  command.addHelpText('after', '\nEach flag is also a DIDTRACE_<FLAG> variable and a key of the config file.')
  return () =>
    loadConfig(
      Object.fromEntries([...options].map(([name, option]) => [name, command.getOptionValue(option.attributeName())])),
    )
}
