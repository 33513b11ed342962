"""The function behind each command: it reads inputs, drives the model, and writes results."""
