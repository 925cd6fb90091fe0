<script lang="ts">
  import { href, type Parameters } from '../shell/href.ts'
  import Icon from './Icon.svelte'

  const { filter }: { filter: Parameters } = $props()
</script>

<a
  class="button"
  href={href('/api/export', { ...filter, redact: 'true' })}
  title="Hops, times, types and outcomes, without your own ids, tags and records, to send to a wallet’s vendor"
  download
>
  <Icon name="download" />Export redacted
</a>
