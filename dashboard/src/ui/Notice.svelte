<script lang="ts">
  import type { Snippet } from 'svelte'
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import Icon from './Icon.svelte'

  interface Props {
    tone: Status
    role?: 'alert' | 'status'
    children: Snippet
    action?: Snippet
  }

  const { tone, role = tone === 'error' ? 'alert' : 'status', children, action }: Props = $props()
</script>

<div class="notice" data-tone={tone} {role}>
  <span class="ink"><Icon name={tone === 'unconfirmed' ? 'note' : tone} /></span>
  <div class="text">{@render children()}</div>
  {@render action?.()}
</div>

<style>
  .notice {
    display: flex;
    align-items: center;
    gap: 10px;
    min-height: 40px;
    padding: 4px 8px 4px 14px;
    border: 1px solid color-mix(in srgb, var(--fill) 35%, transparent);
    border-radius: 8px;
    background: var(--wash);
  }

  .text {
    flex: 1;
    min-width: 0;
    padding: 4px 0;
  }
</style>
