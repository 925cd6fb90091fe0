<script lang="ts">
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import Icon from './Icon.svelte'
  import { statusLabels } from './status.ts'

  const { tone, label = statusLabels[tone] }: { tone: Status; label?: string } = $props()
</script>

<span data-tone={tone}><Icon name={tone} />{label}</span>

<style>
  span {
    display: inline-flex;
    flex: none;
    align-items: center;
    gap: 6px;
    color: var(--ink);
    font-weight: 500;
    white-space: nowrap;
    vertical-align: top;
  }
</style>
