#!/usr/bin/env node
import "@fieldloom/cli/internal";
