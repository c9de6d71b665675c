"""What every layer needs: errors, records, logging and the kernel decorator."""
