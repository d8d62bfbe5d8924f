"""Deployment files, and the code that writes some of them. It is no part of the installed package."""
