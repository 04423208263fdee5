"""The United Kingdom from 2026-27."""
