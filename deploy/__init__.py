"""The local stack and the tools of a deployment. Not part of the installed package."""
